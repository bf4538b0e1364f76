package fabric_test

import (
	"flag"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lsp-ping/lsp-ping/internal/lab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

var overflowEntries = flag.Int("overflow-entries", 40_000, "FDB entries in TestOverflowFailsNoProbeOfAHealthyVNI")

// limitNetlinkBuffers gives a process's netlink sockets what Linux's usual
// net.core.rmem_max allows. That sysctl is the whole machine's.
func limitNetlinkBuffers(t *testing.T, process *lab.Process) {
	t.Helper()
	handle, err := unix.PidfdOpen(process.PID(), 0)
	labtest.Must(t, err)
	defer unix.Close(handle)
	entries, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", process.PID()))
	labtest.Must(t, err)
	for _, entry := range entries {
		number, _ := strconv.Atoi(entry.Name())
		fd, err := unix.PidfdGetfd(handle, number, 0)
		if err != nil {
			continue // closed meanwhile
		}
		if domain, _ := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_DOMAIN); domain == unix.AF_NETLINK {
			labtest.Must(t, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 212_992))
		}
		labtest.Must(t, unix.Close(fd))
	}
}

func TestOverflowFailsNoProbeOfAHealthyVNI(t *testing.T) {
	b := newSpokenBed(t, testbed.Options{PEs: 2, VNIs: []uint32{20}})
	// A tenth of the entries are on the port that goes down.
	b.pe2.Sh(t, fmt.Sprintf(`for port in busy other; do
			ip link add $port up master br20 type veth peer name $port-far; ip link set $port-far up
		done
		until [ "$(bridge link show | grep -cE '(busy|other)@.*state forwarding')" = 2 ]; do sleep 0.05; done
		seq %d | awk '{ printf "fdb add 02:00:01:%%02x:%%02x:%%02x dev %%s master dynamic\n",
			$1 / 65536, $1 / 256 %% 256, $1 %% 256, $1 %% 10 ? "other" : "busy" }' | bridge -b -`, *overflowEntries))
	agent := b.pe2.Agent
	limitNetlinkBuffers(t, agent)
	overflows := func() int { return strings.Count(agent.Output(), "netlink events were lost") }
	before := overflows()

	labtest.Must(t, agent.Signal(syscall.SIGSTOP)) // so that it overflows on any machine
	b.pe2.Sh(t, "ip link set busy down")
	labtest.Must(t, agent.Signal(syscall.SIGCONT))

	began := time.Now()
	var rounds int
	for current := false; !current; rounds++ {
		b.pe1.Expect(t, testbed.Healthy, "host 203.0.113.12 -c 10 -i 0.01")
		b.pe2.Expect(t, testbed.Healthy, "host 203.0.113.11")
		b.pe1.Expect(t, testbed.Healthy, "mac "+b.far.MAC.String())
		b.pe1.Expect(t, testbed.Healthy, fmt.Sprintf("imet %s --evi 10", b.pe2.VTEP))
		current = sumOfMetric(t, b.pe2, "lsp_ping_fib_stale", "") == 0
		if time.Since(began) > 4*labtest.Patience {
			t.Fatal("the mirror never became current")
		}
	}
	if overflows() == before {
		t.Error("no events were lost")
	}
	t.Logf("%d rounds of probes in the %v that the FDB took to be read again", rounds, time.Since(began))
}
