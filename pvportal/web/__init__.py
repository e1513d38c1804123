"""What pages share: paging, filters, exports, forms that edit, and uploaded images."""
