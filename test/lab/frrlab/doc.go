// Package frrlab runs FRR's daemons on the PEs of a lab fabric. It needs root.
package frrlab
