// Package localsocket makes the Unix sockets that the agent and the tracer serve.
package localsocket
