// Package egglogdv1 holds the messages and the gRPC stubs of egglogd's API.
package egglogdv1

import _ "embed"

//go:embed service.swagger.json
var openAPI string

// OpenAPI returns the OpenAPI 2 description of the REST API, as JSON.
func OpenAPI() string { return openAPI }
