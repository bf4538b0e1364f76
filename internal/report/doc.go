// Package report runs the agent's unreachability tables, and originates this
// PE's own reports and UPAs: those that an operator makes, which are kept in a
// state file, and those that follow from a tenant link going down.
package report
