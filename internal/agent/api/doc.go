// Package api is the agent's HTTP interface and its client.
//
// The command line and controllers use the same routes, which openapi.yaml
// describes. A request passes the guards against browsers, then
// authentication, then the limits, before it reaches the [Backend].
package api
