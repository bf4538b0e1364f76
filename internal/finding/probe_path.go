package finding

import "net/netip"

// What a reply means that has no diagnosis.
var (
	ProbeNotValidated      = saysReturnCode(NotValidated, "")
	ProbeLabelMismatch     = saysReturnCode(LabelMismatch, "")
	ProbeUnknownLabel      = saysReturnCode(UnknownLabel, "")
	ProbeOtherDownstream   = saysReturnCode(DownstreamMismatch, "")
	ProbeWrongInterface    = saysReturnCode(WrongInterface, "")
	ProbeFailureReturned   = saysReturnCode(RemoteFailure, "")
	ProbeEndedBeforeEgress = saysReturnCode(NotEgress, "; the TTL ran out there, before the egress")
	ProbeNotUnderstood     = saysReturnCode(RemoteFailure,
		"; it lacks this kind of FEC or our extensions, or has other code_points")
	ProbeNoRoomForCause = says0(RemoteFailure,
		"the reply had no room for more than this code; leave out --size, or raise it", "")
)

func saysReturnCode(code Code, remark string) func(netip.Addr, int, int, string) Fault {
	return says4(code, pe, number("code"), number("subcode"), text("meaning"),
		"{pe} answered with return code {code}, subcode {subcode}: {meaning}"+remark, "")
}

// Who answered, if not the right PE.
var (
	ProbeOtherPE = says3(WrongPE, pe, address, command,
		"the labels for {pe} lead to {address}, which advertises the target as well", "{command}")
	ProbeOtherRD = says5(WrongPE, text("rd"), pe, text("other"), address, command,
		"the labels for RD {rd} at {pe} lead to RD {other} at {address}", "{command}")
)

// What ICMP errors tell.
var (
	ProbeRouterMTU = says2(MTUTooSmall, address, number("mtu"),
		"{address} cannot pass the requests on: its MTU is {mtu}", "ip link show")
	ProbeTTLExpired = says2(PathBroken, address, pe,
		"the TTL ran out at {address}: it is too low, or the underlay has a loop", "ip route get {pe}")
	ProbeReportedUnreachable = says2(NoUnderlayRoute, address, pe,
		"{address} reports that {pe} is unreachable", "ip route get {pe}")
	ProbeTunnelPortClosed = says2(TunnelDropped, pe, number("port"),
		"{pe} refuses UDP port {port}: no tunnel device there is up on it, or a firewall rejects it",
		"ip -d link show type vxlan; nft list ruleset")
	ProbeNoAgent = says2(NoResponder, pe, number("port"),
		"{pe} is reachable, but nothing there listens on UDP port {port}; if it runs no agent, list it under "+
			"fabric.agentless", "systemctl status lsp-ping")
)

// What silence tells.
var (
	ProbeNoReplyWanted = says0(NotValidated, "no reply was asked for, so nothing was validated", "")
	ProbeStopped       = says0(NoReply, "the probe was stopped before any reply came", "")
	ProbeRepliesLate   = says2(NoReply, number("late"), duration("timeout"),
		"{late} replies came only after the time-out of {timeout}; raise it with -W", "")
	ProbeSilence = says2(NoReply, address, command,
		"no reply came: the PE is down or cut off, a firewall drops the probes, or its agent does not admit "+
			"{address} (responder.allow)", "{command}")
	ProbeOnlyPlainUDP = says4(PathBroken, pe, text("via"), direction, command,
		"{pe} answers over plain UDP, but the requests sent by {via} do not reach its agent", "{command}")
	ProbeOnlyCopies = says3(PathBroken, pe, direction, command,
		"the requests reach {pe} and its tunnel leads back here, but its replies by plain UDP are lost", "{command}")
	ProbeAgentlessSilent = says1(NoReply, pe,
		"{pe} runs no agent, and does not answer an ICMP echo in the underlay", "ping {pe}")
	ProbeAgentlessTunnel = says4(PathBroken, pe, address, service, device,
		"{pe} answers an ICMP echo in the underlay, but its own address {address} does not through {service}",
		"ping -I {device} {address}")
)

// What the loss of some requests tells.
var (
	ProbeLoss = says3(PacketLoss, number("lost"), number("sent"), command,
		"{lost} of {sent} requests got no reply: the path loses packets", "{command}")
	ProbeLossByNextHop = says4(PacketLoss, number("lost"), number("sent"), text("hops"), command,
		"{lost} of {sent} requests got no reply: all that left towards {hops}", "{command}")
	ProbeFlowsLost = says4(PacketLoss, number("lost"), number("flows"), pe, command,
		"{lost} of {flows} flows to {pe} lost all while the others work, which points to a broken ECMP branch",
		"{command}")
	ProbeUplinkLost = says5(PacketLoss, pe, device, text("dead"), text("working"), command,
		"every flow to {pe} that leaves by {dead} is lost; flows by {working} get through",
		"{command}")
	ProbeHopLost = says5(PacketLoss, number("lost"), number("flows"), pe, address, deviceName,
		"{lost} of {flows} flows to {pe} are lost while the others work: the last router that the lost ones "+
			"reach is {address}, by way of {device}", "ip route get {pe}")
	ProbeReturnFlowsLost = says4(PacketLoss, number("lost"), number("flows"), pe, direction,
		"{lost} of {flows} flows reach {pe} but are lost in the {direction} direction, which points to a broken "+
			"ECMP branch from there to here", "ip route show")
	ProbePathMTU = says3(MTUTooSmall, number("mtu"), text("beyond"), command,
		"the path carries IP packets of up to {mtu} octets; {beyond}", "{command}")
)

// What is wrong with the way back.
var (
	ProbeCopyLost = says4(PathBroken, pe, service, direction, text("header"),
		"the tunnel works towards {pe}, but not in the {direction} direction: what it sends back in {service} "+
			"({header}) does not reach this host, though plain UDP does",
		"ip -d link show type vxlan; nft list ruleset")
	ProbeCopyDropped = says4(TunnelDropped, pe, service, direction, device,
		"the tunnel works towards {pe}, but not in the {direction} direction: what it sends back in {service} "+
			"reaches this host and does not come out of {device}; a firewall or an ingress filter here drops it",
		"nft list ruleset; tc filter show dev {device} ingress")
	ProbeReplyFragmented = says4(MTUTooSmall, pe, direction, number("size"), number("fragment"),
		"the MTU in the {direction} direction from {pe} is too small: a reply of {size} octets came in fragments of "+
			"at most {fragment}", "ip link show")
	ProbeLargeCopyLost = says3(MTUTooSmall, pe, direction, number("size"),
		"the tunnel from {pe} carries small packets in the {direction} direction, but none of {size} octets",
		"ip link show")
)

// How a trace ends, short of the egress.
var (
	ProbeTraceStopped = says0(NotValidated, "the trace was stopped before its end", "")
	ProbeTunnelTTL    = says3(PathBroken, number("hops"), device, number("ttl"),
		"the PE is {hops} hops away, but {device} sends with a TTL of {ttl}", "ip -d link show {device}")
	ProbeLabelLoop = says2(PathBroken, number("hops"), number("all"),
		"the egress was not reached within {hops} hops, or {all} in all branches: the LSP has a loop", "")
	ProbeNothingBeyond = says1(PathBroken, address, "nothing answers beyond {address}", "ip -M route show")
	ProbeNextHopDrops  = says3(PathBroken, address, address.as("next"), address.as("source"),
		"nothing answers beyond {address}, which sends to {next}: that router or the link to it drops the requests, "+
			"or no agent from there on admits {source}", "ip -M route show")
)
