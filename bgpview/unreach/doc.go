// Package unreach carries reports that a prefix is unreachable: SAFI 81
// (draft-tantsura-idr-unreachability-safi) for the global table and the IP
// Prefix Unreachability route (draft-tantsura-bess-evpn-unreachability) for
// EVPN tenants.
//
// A [RIB] is the drafts' UI-RIB. As a session handler it learns reports from
// peers, aggregates them and passes them on. It shares no state with the
// reachability view and never touches the kernel.
//
// Comments cite the two drafts as "SAFI" and "EVPN", with a section number.
package unreach
