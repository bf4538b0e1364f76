package finding

// What the control plane lacks or says.
const (
	NotInRIB            Code = "not-in-rib"
	NotEgress           Code = "not-egress"
	BGPDown             Code = "bgp-down"
	BGPIncomplete       Code = "bgp-incomplete"
	RecentlyWithdrawn   Code = "recently-withdrawn"
	ReportedUnreachable Code = "reported-unreachable"
	UPA                 Code = "upa"
	UPANextHop          Code = "upa-next-hop"
	PEMissing           Code = "pe-missing"
	NoEvidence          Code = "no-evidence"
	RouteTargetMismatch Code = "route-target-mismatch"
	DuplicateMAC        Code = "duplicate-mac"
	NextHopRewritten    Code = "next-hop-rewritten"
	FRRLacksVNI         Code = "frr-lacks-vni"
	NextHopUnresolved   Code = "next-hop-unresolved"
)

// What the kernel lacks, or holds wrongly.
const (
	NotInFIB          Code = "not-in-fib"
	MACMoved          Code = "mac-moved"
	PortDown          Code = "port-down"
	NeighborMissing   Code = "neighbor-missing"
	Blackhole         Code = "blackhole"
	ForwardingOff     Code = "forwarding-off"
	EVIMissing        Code = "evi-missing"
	EVIDown           Code = "evi-down"
	NoFloodEntry      Code = "no-flood-entry"
	StaleFDB          Code = "stale-fdb"
	StaleNeighbor     Code = "stale-neighbor"
	StaleRoute        Code = "stale-route"
	RouterMACMismatch Code = "router-mac-mismatch"
	NoSegmentNextHop  Code = "no-segment-next-hop"
	NoUnderlayRoute   Code = "no-underlay-route"
	MTUTooSmall       Code = "mtu-too-small"
	MPLSInputOff      Code = "mpls-input-off"
	FIBStale          Code = "fib-stale"
	PolicyRule        Code = "policy-rule"
	RPFilter          Code = "rp-filter"
	RoutingLoop       Code = "routing-loop"
	WrongVRF          Code = "wrong-vrf"
	WrongVLAN         Code = "wrong-vlan"
	FloodOff          Code = "flood-off"
	ARPOff            Code = "arp-off"
)

// What became of a request.
const (
	LabelMismatch      Code = "label-mismatch"
	UnknownLabel       Code = "unknown-label"
	DownstreamMismatch Code = "downstream-mismatch"
	WrongInterface     Code = "wrong-interface"
	WrongPE            Code = "wrong-pe"
	TunnelDropped      Code = "tunnel-dropped"
	PathBroken         Code = "path-broken"
	PacketLoss         Code = "packet-loss"
	NoResponder        Code = "no-responder"
	NoReply            Code = "no-reply"
	NotValidated       Code = "not-validated"
	RemoteFailure      Code = "remote-failure"
	UDPPortMismatch    Code = "udp-port-mismatch"
	NotChecked         Code = "not-checked"
	InternalError      Code = "internal-error"
)

// What the PEs of a fleet show together.
const (
	NoAgent           Code = "no-agent"
	FleetOff          Code = "fleet-off"
	FleetKeyMismatch  Code = "fleet-key-mismatch"
	FleetKeyExpired   Code = "fleet-key-expired"
	FleetKeyExposed   Code = "fleet-key-exposed"
	MemberUnreachable Code = "member-unreachable"
	MemberFailed      Code = "member-failed"
	DuplicateIdentity Code = "duplicate-identity"
	TwinsDiffer       Code = "twins-differ"
	EVIMismatch       Code = "evi-mismatch"
	MTUMismatch       Code = "mtu-mismatch"
	GatewayMismatch   Code = "gateway-mismatch"
	CodePointMismatch Code = "code-point-mismatch"
	DuplicateAddress  Code = "duplicate-address"
	HostNotFound      Code = "host-not-found"
	GoneSince         Code = "gone"
)

// What doctor finds.
const (
	ConfigInvalid       Code = "config-invalid"
	AgentDown           Code = "agent-down"
	AgentUnreachable    Code = "agent-unreachable"
	AgentWarning        Code = "agent-warning"
	PortUnusable        Code = "port-unusable"
	CapabilityMissing   Code = "capability-missing"
	ReceiveBufferLow    Code = "receive-buffer-low"
	FRRUnread           Code = "frr-unread"
	LabelsUnread        Code = "labels-unread"
	NoSession           Code = "no-session"
	SessionDown         Code = "session-down"
	FamilyNotNegotiated Code = "family-not-negotiated"
	NotReflectorClient  Code = "not-reflector-client"
	NoRoutes            Code = "no-routes"
	RouteLimit          Code = "route-limit"
	ViewUnmatched       Code = "view-unmatched"
	UnreachabilityOff   Code = "unreachability-off"
)

// What became of a tenant's packet.
const (
	FirewallDrop   Code = "firewall-drop"
	FilterDrop     Code = "filter-drop"
	QueueDrop      Code = "queue-drop"
	TTLExpired     Code = "ttl-expired"
	WrongPort      Code = "wrong-port"
	PacketVanished Code = "packet-vanished"
	NoTraffic      Code = "no-traffic"
	TracerFailed   Code = "tracer-failed"
)

// descriptions are the rows of the page of findings.
var descriptions = []Description{
	{NotInRIB, aboutControlPlane, "No route or label binding fits.",
		"Check the target, and that the PE has learned and advertises it. Scope `data` asks the kernel alone."},
	{NotEgress, aboutControlPlane, "Only other PEs' routes fit, or the LSP goes on.",
		"Probe the PE that is named, or leave out `--pe`."},
	{BGPDown, aboutControlPlane, "The agent has no live or stale table for the family.",
		"`lsp-ping doctor` on that PE."},
	{BGPIncomplete, aboutControlPlane, "The view is still loading, or past its route limit, so absence proves nothing.",
		"Try again; if it lasts, raise `bgp.route_limit`."},
	{RecentlyWithdrawn, aboutControlPlane,
		"The route left the view a moment ago. For 15 minutes its PE is still asked why.",
		"Read that PE's findings."},
	{ReportedUnreachable, aboutControlPlane,
		"A router [reports](unreachability.md) the target or its PE, with a reason.",
		"`lsp-ping show unreachable`; go to the reporter."},
	{UPA, aboutControlPlane, "A valid unreachable prefix announcement covers the target.", "`lsp-ping show upa`."},
	{UPANextHop, aboutControlPlane,
		"One covers the PE or its SID. An alternative PE is probed instead; the probe still fails if the kernel sends to the" +
			" first.",
		"Restore the PE, or make the routing daemon prefer the other."},
	{PEMissing, aboutControlPlane, "A PE or EVI of the fabric check has vanished from BGP.",
		"Check that PE's sessions and VNIs."},
	{NoEvidence, aboutControlPlane, "`explain` found no cause.", "Send a probe."},
	{RouteTargetMismatch, aboutControlPlane, "A route is not imported, because the two PEs' route targets differ.",
		"Make the export of one the import of the other."},
	{DuplicateMAC, aboutControlPlane, "A MAC keeps moving between PEs.",
		"Look for two hosts with that MAC, or for a loop."},
	{NextHopRewritten, aboutControlPlane, "A router on the way has made itself the next hop of a PE's VXLAN routes.",
		"Have it leave the next hop of EVPN routes unchanged."},
	{FRRLacksVNI, aboutControlPlane, "The kernel has a VNI that FRR does not see.",
		"Check `advertise-all-vni`, and that the device and its bridge are up."},
	{NextHopUnresolved, aboutControlPlane,
		"FRR has no route to a next hop, so it neither installs nor passes on its routes.",
		"Repair the underlay, or set `ip nht resolve-via-default`."},

	{NotInFIB, aboutKernel, "The MAC, route or label is absent, or points elsewhere.",
		"Compare with the routing daemon; `lsp-ping audit` lists all such cases."},
	{MACMoved, aboutKernel, "The MAC is behind another PE now.",
		"Probe without `--pe`. If it keeps moving, look for a loop or a duplicate."},
	{PortDown, aboutKernel,
		"The port, a device behind it or the outgoing link is down, blocked, locked or isolated.",
		"Check the link and its spanning tree state."},
	{NeighborMissing, aboutKernel, "The ARP or ND entry is absent, failed, or has another MAC.",
		"Check that the host or next hop answers."},
	{Blackhole, aboutKernel, "The route discards traffic.", "Remove it. For an aggregate, probe an address inside it."},
	{ForwardingOff, aboutKernel, "The kernel does not route that family, or has it disabled on a device.",
		"Set the sysctl that is named."},
	{EVIMissing, aboutKernel, "No device has the VNI, label or configured name.", "Create it, or correct the VNI."},
	{EVIDown, aboutKernel, "Its VXLAN device, bridge, SVI or VRF is down, or they are not joined.",
		"Set the device up; check its master and VLAN."},
	{NoFloodEntry, aboutKernel, "Broadcasts, ARP among them, are not sent to the PE.",
		"Check that PE's type 3 route and its route target."},
	{StaleFDB, aboutKernel, "A MAC or flood entry points where BGP does not.",
		"Delete the entry; the routing daemon installs the right one."},
	{StaleNeighbor, aboutKernel,
		"The audit found a neighbour entry of the routing daemon that no route explains.",
		"Delete it, or restart the daemon."},
	{StaleRoute, aboutKernel, "The audit found a route of the routing daemon that BGP does not have.",
		"Delete it, or restart the daemon."},
	{RouterMACMismatch, aboutKernel, "Routed traffic goes to a MAC that the other PE's SVI does not have.",
		"Compare the SVI, the route and the neighbour entry."},
	{NoSegmentNextHop, aboutKernel, "A multihomed MAC or segment has no VTEP.", "Check the segment's type 1 routes."},
	{NoUnderlayRoute, aboutKernel, "There is no route to the PE, or the tunnel's source is not local.",
		"Repair the underlay at the router that is named."},
	{MTUTooSmall, aboutKernel, "A link cannot carry the packet.",
		"Raise the underlay's MTU: VXLAN adds 50 octets, over IPv6 70, a label 4."},
	{MPLSInputOff, aboutKernel, "The interface drops labelled packets.", "Set `net.mpls.conf.IFACE.input=1`."},
	{FIBStale, aboutKernel,
		"The agent lost kernel events and is reading the tables again. No success is given meanwhile.",
		"Try again. If it lasts, raise `net.core.rmem_max`."},
	{PolicyRule, aboutKernel, "A policy rule discards the traffic, or the rule that leads to its VRF is missing.",
		"Correct the rule that is named."},
	{RPFilter, aboutKernel, "The reverse-path filter drops what arrives on a device.",
		"Set `rp_filter` to 0 or 2 there, or route the source back that way."},
	{RoutingLoop, aboutKernel, "The packet goes round in this kernel.", "Correct the leaked route that is named."},
	{WrongVRF, aboutKernel, "An SVI is outside the VRF of its tenant.", "Give it that VRF as its master."},
	{WrongVLAN, aboutKernel, "A port or tunnel is not in the VLAN, or tags it wrongly.",
		"Correct it with `bridge vlan`."},
	{FloodOff, aboutKernel, "A port or tunnel does not pass the broadcasts or multicasts that ARP or ND need.",
		"Turn on the flag that is named."},
	{ARPOff, aboutKernel, "A device does not ask or answer ARP or ND.", "Correct the setting that is named."},

	{LabelMismatch, aboutPath,
		"Traffic travels under another VNI or label than the route's, or the label leads to another VRF.",
		"Compare both ends' VNIs; for MPLS, `trace`."},
	{UnknownLabel, aboutPath, "The VNI or label has no entry at the responder.",
		"Configure it there, or correct the sender."},
	{DownstreamMismatch, aboutPath,
		"The request came over another link or labels than the hop before announced.",
		"Check the cabling, and the hop before."},
	{WrongInterface, aboutPath, "The request came over another link than the adjacency names.",
		"Check the cabling, and the hop before."},
	{WrongPE, aboutPath, "The labels lead to another PE or RD that has the same prefix.", "`trace`."},
	{TunnelDropped, aboutPath,
		"The PE got the VXLAN packet but did not decapsulate it or filtered the frame, or a firewall here refused" +
			" it.",
		"Open the VXLAN port; compare `dstport`. Filters on the VXLAN device and a bridge's `input` chain must " +
			"pass `01:80:c2:00:00:0e`."},
	{PathBroken, aboutPath,
		"The PE answers plain UDP, but not through the tunnel or LSP; or a trace ends in silence.",
		"`trace`; check the ingress filters of the PE's uplink, and that its agent has CAP_NET_RAW."},
	{PacketLoss, aboutPath, "Some requests were lost. Flows that lost all point to one ECMP branch.",
		"`trace --multipath`; check the responder's rate limit."},
	{NoResponder, aboutPath, "The PE is reachable, but no agent listens.", "Start the agent."},
	{NoReply, aboutPath, "Nothing came, not even to a second try over plain UDP.",
		"Check the PE, its firewall and `responder.allow`; its log names refused sources."},
	{NotValidated, aboutPath, "Return code 0, reply mode `none`, or a trace that was stopped.",
		"Nothing was proved; use another way to check."},
	{RemoteFailure, aboutPath, "A failing return code came without a diagnosis.",
		"Look up the code above, and check on that router."},
	{UDPPortMismatch, aboutPath, "The two ends of a tunnel use different UDP ports.",
		"Give both devices the same `dstport`."},
	{NotChecked, aboutPath, "Something could not be checked. It fails nothing.", "Read what was checked in its place."},
	{InternalError, aboutPath, "lsp-ping itself failed.", "Report it, with the agent's log."},

	{NoAgent, aboutFleet, "The PE is up, but no agent runs on it.",
		"Start one, or list the PE under `fabric.agentless`."},
	{FleetOff, aboutFleet, "An agent runs, but is no member: it is an older version, or has no key.",
		"Upgrade it, and set `fleet.key_file`."},
	{FleetKeyMismatch, aboutFleet, "Two agents have no key in common.",
		"Compare the key IDs that `doctor` prints on each."},
	{FleetKeyExpired, aboutFleet, "A fleet key has expired, or a clock is wrong.",
		"Check the clocks; give every PE a new key."},
	{FleetKeyExposed, aboutFleet, "Every local user can read the fleet key.",
		"Let only root and the agent's group read it."},
	{MemberUnreachable, aboutFleet, "The PE or its agent answers nothing.",
		"Check the PE, the underlay and the agent."},
	{MemberFailed, aboutFleet, "The agent is up, but could not be asked, or refused.",
		"Open `fleet.port` between PEs; read the agent's log."},
	{DuplicateIdentity, aboutFleet, "PEs that are no twins have one router ID, VTEP address or router MAC.",
		"Give each its own."},
	{TwinsDiffer, aboutFleet, "PEs that share a VTEP address differ in a VNI or router MAC.",
		"Configure both alike."},
	{EVIMismatch, aboutFleet, "A VNI is bridged on one PE and routed on another.",
		"Correct the odd one out."},
	{MTUMismatch, aboutFleet, "The MTU of a VNI differs between PEs.",
		"Correct the odd one out."},
	{GatewayMismatch, aboutFleet, "An anycast gateway has different MACs.",
		"Give it one MAC on all PEs."},
	{CodePointMismatch, aboutFleet, "Agents differ in `code_points`.",
		"Give all the same."},
	{DuplicateAddress, aboutFleet, "One address is on two ports that share no segment.",
		"Renumber one of the hosts."},
	{HostNotFound, aboutFleet, "No PE has the host on a port.",
		"Have the host send something; see `history`."},
	{GoneSince, aboutFleet, "Something that `check --save` recorded is no longer there.",
		"See `history`; save again if it is intended."},

	{ConfigInvalid, aboutSetup, "The configuration has a fault, or cannot be read.",
		"Correct the line that is named."},
	{AgentDown, aboutSetup, "Nothing listens on the agent's socket.", "Start the agent."},
	{AgentUnreachable, aboutSetup, "This user is not in the socket's group, or the credentials were refused.",
		"Join the group `lsp-ping`."},
	{AgentWarning, aboutSetup, "The agent itself names a lack, such as a refused reload or a damaged state file.",
		"Read its log."},
	{PortUnusable, aboutSetup, "Another program holds the agent's port, or the address is not this host's.",
		"Stop it, or change the key."},
	{CapabilityMissing, aboutSetup, "No `CAP_NET_RAW`, or no `CAP_NET_BIND_SERVICE` for a low port.",
		"Start the agent through its unit."},
	{ReceiveBufferLow, aboutSetup, "`net.core.rmem_max` is under 4 MiB.", "Raise it."},
	{FRRUnread, aboutSetup, "FRR could not be read, so only the agent's side was checked.",
		"Run as root; name `--vty-socket`."},
	{LabelsUnread, aboutSetup, "FRR has labels that the agent is not set, or not allowed, to read.",
		"Apply what `setup` prints."},
	{NoSession, aboutSetup, "The agent has no BGP peer, or FRR no EVPN session with the fabric.",
		"Apply what `setup` prints, or repair FRR's sessions."},
	{SessionDown, aboutSetup, "A BGP session of the agent is down, for the cause that is named.",
		"Apply the fix that is printed."},
	{FamilyNotNegotiated, aboutSetup, "FRR uses a family that the session does not carry.",
		"Activate it on both sides."},
	{NotReflectorClient, aboutSetup, "FRR withholds the other PEs' routes.",
		"Make the agent a `route-reflector-client`."},
	{NoRoutes, aboutSetup, "The session is up, but the peer sent nothing.", "Check its outbound policy."},
	{RouteLimit, aboutSetup, "Routes were dropped at `bgp.route_limit`.", "Raise it."},
	{ViewUnmatched, aboutSetup, "No route of another PE belongs to a VNI of this one.",
		"Compare the VNIs; set `bgp.encapsulation`."},
	{UnreachabilityOff, aboutSetup, "FRR takes reports and UPAs, but a setting keeps them from passing.",
		"Apply the fix that is printed."},

	{FirewallDrop, aboutFlow, "A rule or policy of nftables or iptables-nft drops the packet.",
		"Correct the rule that is named."},
	{FilterDrop, aboutFlow, "A tc filter drops or redirects the packet.", "Correct the filter that is named."},
	{QueueDrop, aboutFlow, "A device's queue drops the packet, or does not let it go.",
		"Check the qdisc's rate, burst and limit."},
	{TTLExpired, aboutFlow, "The tunnel's TTL is too small for the underlay.", "Raise the device's `ttl`."},
	{WrongPort, aboutFlow, "The packet is delivered, but not to the destination's port.",
		"Look for a stale FDB entry or a missing route."},
	{PacketVanished, aboutFlow, "The kernel shows where the packet was last, and nothing says why.",
		"Look at iptables-legacy, ebtables-legacy and BPF programs there."},
	{NoTraffic, aboutFlow, "`flow --live` saw no packet that fits.",
		"Check that the host sends, or answers; raise `--deadline`."},
	{TracerFailed, aboutFlow, "The tracer runs, but lacks a kernel feature or a privilege.",
		"Load the module that is named."},
}
