package bgpview

import (
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/session"
)

// ReadRoutes returns the routes of a run as an empty view would read them, and
// none for a family that a view does not hold. The attributes are nil in a
// withdrawal, whose routes have no Path.
func ReadRoutes(run *message.NLRI, a *message.Attributes) ([]Route, error) {
	var path *Path
	if a != nil {
		sids, err := a.ServiceSIDs()
		if err != nil {
			return nil, err
		}
		path = new(pathOf(&session.Session{}, run, a, sids))
	}
	var routes []Route
	var none evidence
	err := decode(run, func(n nlri) {
		var route Route
		n.unpack(&route)
		if path != nil {
			route.Path = new(*path)
			route.Path.Encapsulation = none.decide(&n, path, false)
		}
		routes = append(routes, route)
	})
	return routes, err
}
