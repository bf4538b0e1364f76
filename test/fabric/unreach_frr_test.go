package fabric_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/test/lab/frrlab"
	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// The released FRR has no SAFI 81, so unicast routes show what the second session carries.
const secondSessionFRR = `
route-map lsp-ping permit 10
exit
router bgp 65000
 bgp router-id 192.0.2.%[1]d
 coalesce-time 0
 no bgp network import-check
 neighbor 192.0.2.%[2]d remote-as internal
 neighbor 192.0.2.%[2]d update-source 192.0.2.%[1]d
 neighbor 192.0.2.%[2]d timers connect 1
 neighbor 127.0.0.3 remote-as 4199999999
 neighbor 127.0.0.3 passive
 neighbor 127.0.0.3 update-source lo
 neighbor 127.0.0.3 disable-connected-check
 address-family ipv4 unicast
  network 203.0.113.%[1]d/32
  neighbor 127.0.0.3 route-map lsp-ping in
  neighbor 127.0.0.3 route-map lsp-ping out
 exit-address-family
exit
`

func TestASecondSessionByEBGPWithFRR(t *testing.T) {
	t.Parallel()
	labtest.RequireTool(t, "vtysh", frrlab.Zebra.Path())
	bed := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{10}})
	bed.Each(t, func(pe *testbed.PE) (err error) {
		pe.FRR, err = frrlab.Start(t.Context(), pe.PE, fmt.Sprintf(secondSessionFRR, pe.Index, 3-pe.Index), frrlab.BGPD)
		return err
	})
	pe := bed.PEs[0]
	labtest.Must(t, pe.StartAgent(t.Context(),
		"bgp: {asn: 65000, peers: [{address: 127.0.0.1, local_address: 127.0.0.3, local_asn: 4199999999}]}"))
	labtest.Eventually(t, func() error {
		var page show.Page[struct {
			Prefix string
			Own    bool
		}]
		if _, err := pe.TryJSON(&page, "show routes"); err != nil {
			return err
		}
		own := map[string]bool{}
		for _, route := range page.Rows {
			own[route.Prefix] = route.Own
		}
		if !maps.Equal(own, map[string]bool{"203.0.113.1/32": true, "203.0.113.2/32": false}) {
			return fmt.Errorf("the routes, and whether they are own: %v", own)
		}
		return nil
	})
}

func unreachGet(t *testing.T, pe *testbed.PE, path string) string {
	t.Helper()
	dial := func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", pe.Socket()) }
	client := http.Client{Transport: &http.Transport{DialContext: dial, DisableKeepAlives: true}}
	response, err := client.Get("http://agent" + path)
	labtest.Must(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	labtest.Must(t, err)
	return string(body)
}

func TestAnOperatorLearnsOfReportsAndOfADamagedStateFile(t *testing.T) {
	t.Parallel()
	pe := testbed.New(t, testbed.Options{PEs: 2, VNIs: []uint32{10}}).PEs[0]
	stateFile := filepath.Join(pe.Dir, "damaged.json")
	labtest.Must(t, os.WriteFile(stateFile, []byte(`{"version": 1, "repo`), 0o644))
	labtest.Must(t, pe.StartAgent(t.Context(),
		fmt.Sprintf("bgp: {asn: 65000}\nunreachability: {originate: true, state_file: %s, watch: [203.0.113.7]}", stateFile)))
	get := func(path string) string { return unreachGet(t, pe, path) }
	if status := get("/v1/status"); !strings.Contains(status, "the state file is damaged") || !strings.Contains(status, stateFile) {
		t.Errorf("the status does not name the file: %s", status)
	}

	labtest.Must(t, os.Remove(stateFile))
	labtest.Must(t, pe.Agent.Signal(syscall.SIGHUP))
	labtest.Eventually(t, func() error {
		if status := get("/v1/status"); strings.Contains(status, "damaged") {
			return errors.New(status)
		}
		return nil
	})
	for _, step := range []struct{ command, metric, logged string }{
		{"add", "1", "a prefix is reported unreachable"},
		{"clear", "0", "an unreachability report has ended"},
	} {
		unreachRun(t, pe, 0, "report "+step.command+" 203.0.113.0/24")
		metric := `lsp_ping_unreachable_watched{kind="report",prefix="203.0.113.7/32"} ` + step.metric
		labtest.Eventually(t, func() error {
			if !strings.Contains(get("/metrics"), metric) || !strings.Contains(pe.Agent.Output(), step.logged) {
				return fmt.Errorf("want %s, and %q in the log:\n%s", metric, step.logged, pe.Agent.Output())
			}
			return nil
		})
	}
}
