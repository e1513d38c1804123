// Without `validatorUrl: null`, Swagger UI may send the schema's address to an outside service.
const reference = document.getElementById("reference");
SwaggerUIBundle({ domNode: reference, url: reference.dataset.schema, validatorUrl: null });
