package netlinkfib_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"

	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

func Example() {
	mirror, err := netlinkfib.Open(netlinkfib.Options{})
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- mirror.Run(ctx) }()

	mirror.Read(func(state *netlinkfib.State) {
		loopback := state.Link(1)
		fmt.Println(loopback.Name, "routes in table", loopback.Table)
		fmt.Println("192.0.2.201 is a VTEP:", state.IsVTEP(netip.MustParseAddr("192.0.2.201")))
	})

	stop()
	if err := <-stopped; err != nil {
		log.Fatal(err)
	}
	// Output:
	// lo routes in table 254
	// 192.0.2.201 is a VTEP: false
}
