// Package responder answers MPLS echo requests: it admits them, decodes them,
// has them validated, and sends the replies. No packet can stop it.
package responder
