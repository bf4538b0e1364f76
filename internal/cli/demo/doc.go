// Package demo shows lsp-ping at work on a small fabric in private namespaces:
// real bridges, tunnels, agents and BGP, which it breaks in several ways.
package demo
