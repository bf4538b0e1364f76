package finding

const showPeers = "lsp-ping show peers"

// Why the BGP view is not the whole truth.
var (
	ViewHasNoPeer = says0(BGPDown,
		"the agent has no BGP peer for these routes, so it knows nothing of the control plane", "lsp-ping setup")
	ViewSessionDown = says0(BGPDown,
		"the agent's BGP session is down, so it does not know the control plane as it is now", showPeers)
	ViewLacksFamily = says0(BGPDown,
		"the agent's BGP session is up, but does not carry the family of these routes", "lsp-ping doctor")
	ViewTruncated = says0(BGPIncomplete,
		"the BGP view lacks routes: it is past bgp.route_limit, or a restart cut it short", showPeers)
	ViewLoading = says0(BGPIncomplete,
		"BGP is still sending its routes, so one that is absent may yet come; try again", showPeers)
)
