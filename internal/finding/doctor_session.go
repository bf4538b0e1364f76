package finding

const (
	doctorAddToFRR = "add to FRR's configuration:"
	doctorIsDown   = "the BGP session with {address} is down: "
)

var (
	doctorFamily = text("family")
	doctorAgent  = address.as("agent")
)

// What doctor finds wrong with a side-session that is up, or with there being none.
var (
	DoctorNoSession = says0(NoSession,
		"the agent has no BGP peer, so it answers from the kernel alone and finds no target by itself",
		"apply what lsp-ping setup prints")
	DoctorNoRoutes = says1(NoRoutes, address, "{address} has sent no route",
		"check its outbound policy; FRR needs advertise-all-vni for EVPN, and sends nothing over eBGP without a policy")
	DoctorRouteLimit = says2(RouteLimit, doctorFamily, address,
		"{family} routes of {address} were dropped at the route limit",
		"raise bgp.route_limit, or leave out families that are not needed")
	DoctorNoFamily = says1(FamilyNotNegotiated, address, "the session with {address} carries no family",
		"activate the agent in the peer's address families")
	DoctorFamilyNotOffered = says2(FamilyNotNegotiated, doctorFamily, address,
		"FRR uses {family}, but the agent does not offer it",
		"add {family} to the families of peer {address} in the agent's configuration")
	DoctorFamilyNotActivated = says1(FamilyNotNegotiated, doctorFamily,
		"FRR uses {family}, but did not negotiate it with the agent", doctorAddToFRR)
	DoctorNotReflectorClient = says1(NotReflectorClient, doctorFamily,
		"the agent is not a route-reflector client in {family}, so it gets no route of another PE", doctorAddToFRR)
)

// Why a side-session is down, in the session's own words.
var (
	DoctorDown = says2(SessionDown, address, doctorCause, doctorIsDown+"{cause}",
		"check that the peer has the agent as a neighbour, with a family activated")
	DoctorDownBadAS = says2(SessionDown, address, doctorCause, doctorIsDown+"{cause}",
		"make bgp.asn and the peer's asn agree with what the peer has configured")
	DoctorDownBadRouterID = says2(SessionDown, address, doctorCause, doctorIsDown+"{cause}",
		"give the agent a bgp.router_id that differs from the peer's")
	DoctorDownRefused = says2(SessionDown, address, doctorCause, doctorIsDown+"{cause}",
		"start the peer's BGP daemon, or correct the peer's address and port")
	DoctorDownBadSource = says2(SessionDown, address, doctorCause, doctorIsDown+"{cause}",
		"set local_address to an address of this host")
	DoctorDownNoRoute = says2(SessionDown, address, doctorCause, doctorIsDown+"{cause}",
		"add a route to the peer, or correct its address")
	DoctorDownSilent = says2(SessionDown, address, doctorCause, doctorIsDown+"{cause}",
		"check that both sides have the same TCP MD5 password or none, and that no firewall drops the session")
)

// Why a side-session is down, as FRR's configuration shows.
var (
	DoctorDownNoBGP = says2(SessionDown, address, doctorCause, doctorIsDown+"{cause}",
		"set bgpd=yes in /etc/frr/daemons, restart FRR and configure BGP")
	DoctorDownOtherAS = says3(SessionDown, address, number("expected"), number("real"),
		doctorIsDown+"the agent expects AS {expected}, but FRR is in AS {real}",
		"set bgp.asn to {real}, and leave out the peer's asn")
	DoctorDownInVRF = says2(SessionDown, address, text("vrf"),
		doctorIsDown+"FRR's EVPN instance is in VRF {vrf}, and has no neighbour there for the agent",
		"give the peer vrf: {vrf} and local_address: {address}, and "+doctorAddToFRR)
	DoctorDownOwnAddress = says1(SessionDown, address, doctorIsDown+"FRR takes no neighbour with one of its own addresses",
		"set the peer's local_address to 127.0.0.2")
	DoctorDownLoopback = says1(SessionDown, address, doctorIsDown+"FRR refuses a session to a loopback address",
		"use the peer address that lsp-ping setup prints")
	DoctorDownNoNeighbor = says2(SessionDown, address, doctorAgent,
		doctorIsDown+"FRR has no neighbour {agent}", doctorAddToFRR)
	DoctorDownShutDown = says2(SessionDown, address, doctorAgent,
		doctorIsDown+"FRR has shut down the neighbour {agent}", doctorAddToFRR)
	DoctorDownNoFamily = says2(SessionDown, address, doctorAgent,
		doctorIsDown+"FRR has activated no family for {agent}", doctorAddToFRR)
)

// What keeps unreachability from passing between the agent and an FRR that takes it.
var (
	DoctorReportLineMissing = says1(UnreachabilityOff, text("line"),
		`FRR lacks "{line}", so reports do not reach the agent, or a UPA arrives as a live route`, doctorAddToFRR)
	DoctorFabricLineMissing = says1(UnreachabilityOff, text("line"),
		`FRR lacks "{line}", so it does not exchange reports and UPAs with the fabric`,
		"add to FRR's configuration, which resets these sessions:")
	DoctorNoReportSession = says0(UnreachabilityOff,
		"reports that FRR learns by iBGP do not reach the agent, which has no eBGP session for them",
		"add the second peer that lsp-ping setup prints")
	DoctorReporterAnonymous = says2(UnreachabilityOff, address, address.as("better"),
		"the reporter {address} names no PE, and other agents with that router ID drop its reports as their own",
		"set bgp.router_id to {better}")
	DoctorDraftUPA = says1(UnreachabilityOff, address,
		"{address} is sent UPAs in the draft's form, which FRR installs as live routes", "set the peer's upa.form to community")
)
