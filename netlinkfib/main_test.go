package netlinkfib_test

import (
	"fmt"
	"net/netip"
	"testing"

	"go.uber.org/goleak"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/mirrortest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type state = netlinkfib.State

var (
	addr   = netip.MustParseAddr
	prefix = netip.MustParsePrefix
)

func mac(n int) evpn.MAC { return evpn.MAC{2, 0, 0, byte(n >> 16), byte(n >> 8), byte(n)} }

// pe is a PE with two uplinks and one VNI that has a tenant port.
const pe = `ip -b - <<END
link add e1 up type veth peer name p1
link add e2 up type veth peer name p2
link add ac up type veth peer name host
link set p1 up
link set p2 up
link set host up
addr add 192.0.2.1/32 dev lo
addr add 198.51.100.1/28 dev e1
addr add 198.51.100.17/28 dev e2
addr add 2001:db8:1::1/64 dev e1
addr add 2001:db8:2::1/64 dev e2
link add br10 up address 02:00:00:00:10:10 type bridge
link add vx10 up master br10 type vxlan id 10 local 192.0.2.1 dstport 4789 nolearning
link set ac master br10
END
bridge link set dev ac learning off`

func newPE(t testing.TB, options netlinkfib.Options) *mirrortest.Kernel {
	t.Helper()
	labtest.RequireKernel(t, labtest.VXLAN)
	k := mirrortest.New(t, options)
	k.Do(pe)
	return k
}

// fill feeds count numbered commands to "ip" or "bridge".
func fill(t testing.TB, k *mirrortest.Kernel, program string, count int, command func(i int) string) {
	t.Helper()
	commands := make([]string, count)
	for i := range commands {
		commands[i] = command(i)
	}
	if !k.Batch(program, commands) {
		t.Fatalf("%s refused commands like %q", program, commands[0])
	}
}

// hostRoute numbers routes so that any count fits a documentation prefix: 250 to a table.
func hostRoute(i int) (table uint32, host netip.Addr) {
	return uint32(1000 + i/250), netip.AddrFrom4([4]byte{203, 0, 113, byte(1 + i%250)})
}

func addRoute(i int, via string) string {
	table, host := hostRoute(i)
	return fmt.Sprintf("route add %s table %d %s", host, table, via)
}
