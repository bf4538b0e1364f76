package finding

const (
	grepFDB       = "bridge fdb show | grep {mac}"
	showRemotes   = "bridge fdb show dev {device}"
	showAllTables = "ip {prefix.family} route show table all match {prefix}"
)

// Why this PE does not bridge to another.
var (
	EVIOnlyAtPE     = says2(EVIMissing, pe, service, "{pe} uses {service}, but no VXLAN device here has it", showTunnels)
	FloodInOtherVNI = says4(LabelMismatch, device, service, pe, otherService,
		"{device} floods to {pe} in {other}, but that PE has {service}", showRemotes+" | grep 00:00:00:00:00:00")
	MACKeptHere = says3(StaleFDB, mac, bridge, pe,
		"{bridge} has {mac} as a permanent entry, so it keeps the frames and does not send them to {pe}", grepFDB)
	MACStillOnPort = says3(StaleFDB, mac, pe, device, "{mac} is behind {pe}, but the FDB here still has it on {device}", grepFDB)
	MACNotSent     = says4(NotInFIB, mac, pe, device, service,
		"{mac} is behind {pe}, but is not in the FDB of {device} ({service})", grepFDB)
	MACSentElsewhere = says4(StaleFDB, mac, pe, device, address,
		"{device} sends {mac} to {address}, but it is behind {pe}", grepFDB)
	MACSentToOtherPort = says5(StaleFDB, mac, pe, device, number("port"), service,
		"{device} sends {mac} to UDP port {port} of {pe}, unlike the rest of {service}", grepFDB)
	MACSentInOtherVNI = says5(LabelMismatch, mac, pe, service, device, otherService,
		"{device} sends {mac} in {other}, but {pe} has it in {service}", grepFDB)
	NeighborContradictsBGP = says4(NeighborMissing, address, device, mac, otherMAC,
		"the neighbour entry for {address} on {device} has {other}, but BGP has {mac}", showNeighbors)
	NeighborNotInstalled = says3(NeighborMissing, address, device, mac,
		"{device} has no neighbour entry for {address}, which BGP binds to {mac}", showNeighbors)
)

// Why this PE does not route to another.
var (
	RouteNotInstalled = says3(NotInFIB, prefix, table, pe,
		"{prefix} is not in the table of {table} here, so its traffic does not go to {pe}", showRoute)
	RouteLeavesElsewhere = says4(NotInFIB, prefix, table, pe, device,
		"{pe} advertises the target, but {table} here sends {prefix} out of {device}", showRoute)
	RouteToOtherPE = says4(NotInFIB, prefix, table, pe, address,
		"{pe} advertises the route, but {table} here sends {prefix} to {address}", showRoute)
	RouteInOtherVNI = says5(LabelMismatch, prefix, table, pe, service, otherService,
		"{pe} advertises {prefix} in {service}, but the route here uses {other}", showRoute)
	NeighborOfPEMissing = says3(NeighborMissing, pe, device, service,
		"{device} has no neighbour entry for {pe}, so nothing is routed to it in {service}", showNeighbors)
	RouterMACWrong = says4(RouterMACMismatch, pe, device, mac, otherMAC,
		"{device} sends to {pe} with the router MAC {other}, but that PE's is {mac}", showNeighbors)
	RouterMACNotSent = says3(NotInFIB, mac, pe, device,
		"{device} has no FDB entry for {mac}, the router MAC of {pe}", showRemotes)
	RouterMACSentElsewhere = says4(StaleFDB, mac, pe, device, address,
		"{device} sends {mac}, the router MAC of {pe}, to {address}", showRemotes)
	TunnelSendsOtherVNI = says4(LabelMismatch, device, service, pe, otherService,
		"{device} sends {service} to {pe} as {other}", showRemotes)
)

// Why a VRF here does not send with the advertised label or SID.
var (
	RouteInNoVRF = says3(NotInFIB, prefix, pe, service,
		"{pe} advertises {prefix} with {service}, but no VRF here sends it that way", showAllTables)
	RouteMoreSpecific = says2(NotInFIB, prefix, table,
		"{table} here has the more specific route {prefix}, which BGP does not", showRoute)
	RoutePushesOtherLabel = says5(LabelMismatch, prefix, table, pe, service, otherService,
		"{pe} advertises {prefix} with {service}, but the route here pushes {other}", showRoute)
	RouteToSIDMissing = says3(NotInFIB, prefix, pe, address,
		"{pe} advertises {prefix} with the SID {address}, but no VRF here sends it that way", showAllTables)
	RouteToOtherSID = says5(LabelMismatch, prefix, table, pe, address, address.as("other"),
		"{pe} advertises {prefix} with the SID {address}, but the route here sends it to {other}", showRoute)
)
