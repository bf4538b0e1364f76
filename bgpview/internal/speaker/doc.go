// Package speaker holds what the packages that announce routes have in
// common: path selection, the export rules, and the queue towards a peer.
package speaker
