"""How pages write dates; Django finds it by the FORMAT_MODULE_PATH setting."""
