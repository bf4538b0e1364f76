package bgpview_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
)

func Example() {
	host := netip.MustParseAddr("203.0.113.12")
	view := bgpview.New(bgpview.Options{})
	err := view.Add(bgpview.Route{
		Route: evpn.Route{Type: evpn.MACIP, MAC: evpn.MAC{2, 0, 0, 0, 0xaa, 2}, IP: host, Label1: evpn.VNI(10).Field()},
		Path:  &bgpview.Path{NextHop: netip.MustParseAddr("192.0.2.2"), Encapsulation: bgpview.VXLAN},
	})
	if err != nil {
		log.Fatal(err)
	}

	var room [4]bgpview.Route
	routes, _ := view.Lookup(bgpview.Query{Kind: bgpview.MACIP, IP: host}, room[:0])
	for _, route := range routes {
		fmt.Println(route.MAC, "in", route.Service(), "at", route.Path.NextHop)
	}
	// Output: 02:00:00:00:aa:02 in VNI 10 at 192.0.2.2
}
