package unreach_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/bgpview/session"
	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
)

func Example() {
	rib := unreach.New(unreach.Config{ASN: 65001, RouterID: netip.MustParseAddr("198.51.100.1")}, nil)

	// With peers configured, the speaker fills the RIB and advertises from it.
	// Ageing and rate limits also need rib.Run.
	speaker := session.New(session.Options{Handler: rib})
	defer speaker.Close()

	err := rib.Originate(unreach.Own{Key: unreach.Key{Prefix: netip.MustParsePrefix("203.0.113.0/24")}, Reason: unreach.LocalLinkDown})
	if err != nil {
		log.Print(err)
	}
	for _, route := range rib.Covering(netip.MustParsePrefix("203.0.113.12/32")) {
		for _, report := range route.Reports {
			fmt.Println(route.Prefix, report.ID, report.ASN, report.Reason)
		}
	}
	// Output: 203.0.113.0/24 198.51.100.1 65001 local-link-down
}
