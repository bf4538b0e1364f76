// Package tc reads the queue and the filters that traffic control has on one
// device. That needs no privilege.
package tc
