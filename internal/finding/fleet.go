package finding

import (
	"net/netip"
	"slices"
)

// Without leaves out the addresses of the PE that made a finding, so that it equals what other PEs make of the cause.
func (s Subjects) Without(witness []netip.Addr) Subjects {
	if slices.Contains(witness, s.PE) {
		s.PE = netip.Addr{}
	}
	if slices.Contains(witness, s.Address) {
		s.Address = netip.Addr{}
	}
	return s
}

const aboutFleet Topic = "Fleet"

// Why a member of the fleet gave no answer.
var (
	FleetOffHere = says1(FleetOff, pe, "{pe} was not asked, since this agent has no fleet.key_file", "")

	FleetOffThere = says2(FleetOff, pe, number("port"),
		"{pe} answers echo requests, but not on TCP port {port}: its agent is an older version without the fleet, "+
			"or has no fleet.key_file, or another fleet.port", "lsp-ping doctor")
	FleetNoAgent = says1(NoAgent, pe,
		"no agent runs on {pe}; if none should, list it under fabric.agentless", "systemctl status lsp-ping")
	FleetOtherKey     = says1(FleetKeyMismatch, pe, "the agent on {pe} has another fleet key than this one", "lsp-ping doctor")
	FleetKeyOutOfDate = says2(FleetKeyExpired, pe, text("reason"), "cannot ask {pe}: {reason}", "lsp-ping doctor")

	FleetPEUnreachable = says2(MemberUnreachable, pe, number("port"),
		"{pe} answers neither on TCP port {port} nor to echo requests: it is down or cut off", "")
	FleetAgentSilent = says1(MemberUnreachable, pe,
		"{pe} takes connections, but its agent does not answer: it is stopped or stuck", "systemctl status lsp-ping")
	FleetPortFiltered = says2(MemberFailed, pe, number("port"),
		"{pe} answers echo requests, but TCP port {port} is filtered on the way", "nft list ruleset")
	FleetCallFailed = says2(MemberFailed, pe, text("reason"), "{pe} gave no result: {reason}", "journalctl -u lsp-ping")

	FleetAgentless = says1(NotChecked, pe, "{pe} was not asked: it is listed under fabric.agentless", "")
	FleetDeclined  = says2(NotChecked, pe, text("reason"), "{pe} has no part in this: {reason}", "")
)

// What is wrong with this PE's key.
var (
	FleetOwnKeyExpired = says2(FleetKeyExpired, text("file"), text("day"), "the fleet key in {file} expired on {day}",
		"lsp-ping fleet key")
	FleetKeyReadable = says1(FleetKeyExposed, text("file"), "every user of this host can read the fleet key in {file}",
		"chgrp lsp-ping {file} && chmod 640 {file}")
)
