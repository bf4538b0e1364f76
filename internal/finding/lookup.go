package finding

// Why a lookup has no rows, or not all.
var (
	LookupTurnedOff = says0(RemoteFailure,
		"this PE does not list its routes: responder.lookup is off", "")
	LookupUnknown = says2(RemoteFailure, pe, number("code"),
		"{pe} does not know lookups (return code {code}): it has an older agent, another vendor's, or other code_points",
		"")
	LookupNoRoute = says1(NotInRIB, text("target"),
		"BGP has no route for {target} on this PE", "lsp-ping show routes {target}")
	LookupNoEntry = says1(NotInFIB, text("target"),
		"the kernel has no entry for {target} on this PE", "lsp-ping show fib {target}")
	LookupNoEVI = says0(EVIMissing,
		"this PE has no such VNI or VRF", "lsp-ping show evis")
	LookupTooMany = says1(NotChecked, number("rows"),
		"this PE has more than the {rows} rows that are listed; narrow the lookup with --evi", "")
	LookupKeptChanging = says2(RemoteFailure, pe, number("tries"),
		"the rows of {pe} changed between pages in each of {tries} tries, so some may be missing or twice here", "")
	LookupBadPage = says2(RemoteFailure, pe, text("cause"),
		"{pe} sent a page that cannot be read: {cause}", "")
	LookupOverLimit = says1(RemoteFailure, pe,
		"{pe} is reachable, but its agent stayed over its rate limit; try again", "")
	LookupNoResponder = says1(NoResponder, pe,
		"{pe} is reachable, but no agent listens there", "systemctl status lsp-ping")
	LookupUnreachable = says2(NoUnderlayRoute, pe, text("cause"),
		"the request cannot reach {pe}: {cause}", "ip route get {pe}")
	LookupNoReply = says2(NoReply, pe, address,
		"no reply came from {pe}: it is down or cut off, a firewall drops the request, "+
			"or its agent does not admit {address} (responder.allow)",
		"ping {pe}")
)
