package fabric_test

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/lsp-ping/lsp-ping/test/lab/labtest"
	"github.com/lsp-ping/lsp-ping/test/lab/testbed"
)

// A prometheusServer runs on the spine with the shipped files, only its times shortened.
type prometheusServer struct {
	dir    string
	client *http.Client
}

const prometheusAddress = "127.0.0.1:9090"

func shipped(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(labtest.Root(t), name))
	labtest.Must(t, err)
	return string(content)
}

func newPrometheus(t *testing.T, bed *testbed.Bed) *prometheusServer {
	labtest.RequireTool(t, "prometheus")
	p := &prometheusServer{dir: t.TempDir(), client: &http.Client{Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, network, address string) (conn net.Conn, err error) {
			err = bed.Spine.Do(func() error {
				conn, err = new(net.Dialer).DialContext(ctx, network, address)
				return err
			})
			return conn, err
		},
	}}}
	write := func(name string, content []byte) {
		labtest.Must(t, os.WriteFile(filepath.Join(p.dir, name), content, 0o600))
	}
	times := regexp.MustCompile(`(for|_interval): \w+`)
	for _, name := range []string{"prometheus.yml", "lsp-ping.rules.yml", "lsp-ping-agents.yml", "lsp-ping-probes.yml"} {
		write(name, []byte(times.ReplaceAllString(shipped(t, "deploy/"+name), "$1: 1s")))
	}

	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IsCA: true, BasicConstraintsValid: true}
	for _, pe := range bed.PEs {
		template.IPAddresses = append(template.IPAddresses, pe.VTEP.AsSlice())
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	labtest.Must(t, err)
	certificate, errCertificate := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, errKey := x509.MarshalPKCS8PrivateKey(key)
	labtest.Must(t, errors.Join(errCertificate, errKey))
	write("lsp-ping-ca.pem", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}))
	write("key.pem", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}))
	write("lsp-ping.token", []byte(rand.Text()))
	return p
}

// apiConfig lets Prometheus scrape a PE.
func (p *prometheusServer) apiConfig(pe *testbed.PE) string {
	return fmt.Sprintf("api: {listen: '%s:9503', tls: {cert_file: %[2]s/lsp-ping-ca.pem, key_file: %[2]s/key.pem}, tokens: [{file: %[2]s/lsp-ping.token}]}", pe.VTEP, p.dir)
}

func (p *prometheusServer) start(t *testing.T, bed *testbed.Bed) {
	process, err := bed.Spine.Start(exec.Command("prometheus", "--config.file", filepath.Join(p.dir, "prometheus.yml"),
		"--storage.tsdb.path", filepath.Join(p.dir, "data"), "--web.listen-address", prometheusAddress))
	labtest.Must(t, err)
	t.Cleanup(process.Kill)
}

// query returns the values of some labels for each series of the answer, sorted.
func (p *prometheusServer) query(expression string, labels ...string) (series []string, _ error) {
	response, err := p.client.Get("http://" + prometheusAddress + "/api/v1/query?query=" + url.QueryEscape(expression))
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	var answer struct {
		Error string
		Data  struct {
			Result []struct{ Metric map[string]string }
		}
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || answer.Error != "" {
		return nil, errors.Join(err, fmt.Errorf("%s: %s %s", expression, response.Status, answer.Error))
	}
	for _, result := range answer.Data.Result {
		var values []string
		for _, label := range labels {
			values = append(values, result.Metric[label])
		}
		series = append(series, strings.Join(strings.Fields(strings.Join(values, " ")), " "))
	}
	slices.Sort(series)
	return series, nil
}

func (p *prometheusServer) await(t *testing.T, want []string, expression string, labels ...string) {
	t.Helper()
	slices.Sort(want)
	labtest.Eventually(t, func() error {
		got, err := p.query(expression, labels...)
		if diff := cmp.Diff(want, got); err == nil && diff != "" {
			err = fmt.Errorf("%s (-want +got):\n%s", expression, diff)
		}
		return err
	})
}

// expectShippedNames holds the rules, the dashboard and the manual against what real agents have served.
func (p *prometheusServer) expectShippedNames(t *testing.T) {
	served, err := p.query(`count by (__name__) ({job=~"lsp-ping.*"})`, "__name__")
	labtest.Must(t, err)
	served = append(served, "lsp_ping_check_cell_degraded") // only while one is; package metrics tests it
	names := regexp.MustCompile(`\b(lsp_ping|probe|process)_[a-z_]*[a-z]\b`)
	for _, file := range []string{"deploy/lsp-ping.rules.yml", "deploy/grafana-dashboard.json", "docs/monitoring.md"} {
		for _, name := range names.FindAllString(shipped(t, file), -1) {
			if !slices.Contains(served, name) && !slices.Contains(served, name+"_bucket") {
				t.Errorf("%s names %s, which no agent serves", file, name)
			}
		}
	}
	var dashboard struct {
		Panels []struct {
			Title   string
			Targets []struct{ Expr string }
		}
	}
	labtest.Must(t, json.Unmarshal([]byte(shipped(t, "deploy/grafana-dashboard.json")), &dashboard))
	variables := strings.NewReplacer("$instance", ".+", "$__rate_interval", "1m")
	for _, panel := range dashboard.Panels {
		if series, err := p.query(variables.Replace(panel.Targets[0].Expr)); err != nil || len(series) == 0 {
			t.Errorf("the panel %q is empty: %v", panel.Title, err)
		}
	}
}

func TestAlertRulesPassTheirTests(t *testing.T) {
	labtest.RequireTool(t, "promtool")
	if out, err := exec.Command("promtool", "test", "rules", filepath.Join(labtest.Root(t), "deploy/lsp-ping.rules.test.yml")).CombinedOutput(); err != nil {
		t.Errorf("%v:\n%s", err, out)
	}
	tests := shipped(t, "deploy/lsp-ping.rules.test.yml")
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(shipped(t, "deploy/lsp-ping.rules.yml"), -1) {
		if !strings.Contains(tests, "alertname: "+alert[1]+"\n") {
			t.Errorf("no test makes %s fire", alert[1])
		}
	}
}
