// Package probe is the sender. A probe goes through three stages, and the
// files are named after them:
//
//   - resolve turns what an operator remembers of a target into a plan for each
//     PE and EVI that it fits. It reads BGP and the kernel, and sends nothing.
//   - send carries out a plan as a ping, sweep or trace, follows up what was
//     lost, and gathers the evidence.
//   - judge makes the verdict from the plan and the evidence alone.
//
// The limits, the admission of PEs and the pace of requests are kept here, so
// that every front end has them.
package probe
