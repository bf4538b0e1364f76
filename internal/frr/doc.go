// Package frr reads the state of a running FRR through its daemons' vty
// sockets. It sends only commands that show something, and starts no program.
//
// Answers are JSON wherever FRR 8.4 has it. Its IS-IS JSON keeps only the last
// of any repeated item, so IS-IS is read from the text that people see.
package frr
