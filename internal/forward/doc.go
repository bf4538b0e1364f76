// Package forward is the one model of how Linux forwards. [Walker.Walk] takes a
// packet through a kernel's state, stage by stage and with the table explicit at
// each, to where it is delivered, tunnelled or dropped. It does no I/O.
//
// Fields of the packet that are not known stay unknown. A step that depends on one
// is marked undecided: the walk goes on as if the packet passed, or ends there if it
// cannot tell the way. Firewall rules, tc filters and queues are not in the model.
package forward
