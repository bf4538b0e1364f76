package finding

const aboutSetup Topic = "Setup"

// JoinFRRVTY lets the packaged agent open FRR's sockets.
const JoinFRRVTY = "usermod -aG frrvty lsp-ping && systemctl restart lsp-ping"

// In place of a next command, the entries of doctor have the fix.
const (
	doctorGrantNetRaw = "start it with systemctl start lsp-ping, or after setcap cap_net_raw=ep on the binary"
	doctorFRRUnread   = "FRR's side was not checked: {cause}"
)

var (
	doctorCause = text("cause")
	doctorKey   = text("key")
)

// What doctor finds wrong with the agent and its host.
var (
	DoctorConfigInvalid   = says1(ConfigInvalid, doctorCause, "{cause}", "correct the file, then systemctl reload lsp-ping")
	DoctorConfigForbidden = says1(ConfigInvalid, doctorCause, "{cause}", "run as root to check the file")

	DoctorAgentDown = says1(AgentDown, text("socket"), "no agent listens on {socket}",
		"systemctl start lsp-ping, or run lsp-ping agent; journalctl -u lsp-ping tells why it stopped")
	DoctorAgentUnreachable = says1(AgentUnreachable, doctorCause, "{cause}",
		"check --agent and the credentials; restart an agent that is stuck")
	DoctorSocketForbidden = says1(AgentUnreachable, doctorCause, "{cause}",
		`join the socket's group, and log in again: sudo usermod -aG lsp-ping "$USER"`)
	DoctorAgentWarns = says1(AgentWarning, doctorCause, "the agent says: {cause}", "")

	DoctorAgentLacksNetRaw = says0(CapabilityMissing,
		"the agent lacks CAP_NET_RAW, so it sees no request that arrives in VXLAN or under labels", doctorGrantNetRaw)
	DoctorUserLacksNetRaw = says0(CapabilityMissing,
		"an agent started by this user would lack CAP_NET_RAW", doctorGrantNetRaw)
	DoctorPortPrivileged = says2(CapabilityMissing, doctorKey, doctorCause, "{key}: {cause}",
		"a port below 1024 needs CAP_NET_BIND_SERVICE: see deployment.md")
	DoctorPortInUse = says2(PortUnusable, doctorKey, number("port"), "{key}: port {port} is in use",
		"stop the program that ss -tulpn 'sport = :{port}' names, or change {key}")
	DoctorPortUnusable = says2(PortUnusable, doctorKey, doctorCause, "{key}: {cause}", "change {key}")

	DoctorReceiveBufferLow = says1(ReceiveBufferLow, number("octets"),
		"net.core.rmem_max is {octets}, so a burst of changes makes the agent read the kernel's tables again",
		"sysctl -w net.core.rmem_max=67108864 && systemctl restart lsp-ping")
)

// What doctor finds wrong with FRR, or with the access to it.
var (
	DoctorFRRAbsent = says1(FRRUnread, doctorCause, doctorFRRUnread,
		"if this host runs FRR, start it or name its sockets' directory with --vty-socket")
	DoctorFRRForbidden = says1(FRRUnread, doctorCause, doctorFRRUnread, "run as root")
	DoctorFRRFailed    = says1(FRRUnread, doctorCause, doctorFRRUnread, "check that vtysh gets an answer from FRR")

	DoctorLabelsOff = says0(LabelsUnread, "FRR has LDP or segment-routing labels, which the agent is not set to read",
		"add the frr section that lsp-ping setup prints")
	DoctorLabelsForbidden = says1(LabelsUnread, text("directory"),
		"the agent's user may not open FRR's sockets in {directory}", JoinFRRVTY)

	DoctorVNIsNotAdvertised = says2(FRRLacksVNI, number("vni"), deviceName,
		"FRR sees no VNI, since advertise-all-vni is off, but the kernel has VNI {vni} on {device}", doctorAddToFRR)
	DoctorFRRSeesNoVNI = says2(FRRLacksVNI, number("vni"), deviceName,
		"FRR sees no VNI, but the kernel has VNI {vni} on {device}",
		"set {device} and its bridge up, and give it a local address; FRR 8 needs a VXLAN device for each VNI")
	DoctorFRRLacksVNI = says2(FRRLacksVNI, number("vni"), deviceName,
		"FRR does not see VNI {vni}, which the kernel has on {device} and other PEs advertise",
		"set {device} and its bridge up; an L3VNI also needs its SVI up, and a vni line in FRR's VRF")
	DoctorNextHopUnresolved = says2(NextHopUnresolved, pe, number("paths"),
		"FRR has no route to the next hop {pe}, so its {paths} routes are neither installed nor sent to the agent",
		"add a route to {pe}; FRR uses a default route only with ip nht resolve-via-default")
	DoctorNoFabricSession = says0(NoSession, "none of FRR's EVPN sessions with the fabric is up",
		"vtysh -c 'show bgp vrf all l2vpn evpn summary' tells which are down")

	DoctorViewLabelled = says2(ViewUnmatched, pe, number("vni"),
		"no route of another PE belongs to a VNI of this one, such as {vni}: those of {pe} are read as MPLS",
		"if the fabric uses VXLAN, set bgp.encapsulation to vxlan")
	DoctorViewForeign = says2(ViewUnmatched, number("vni"), number("other"),
		"no route of another PE belongs to a VNI of this one: it has {vni}, and they have others, such as {other}",
		"compare the VNIs and route targets in lsp-ping show evis")
)
