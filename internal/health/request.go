package health

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

const (
	// DefaultTimeout is how long a check waits for each reply.
	DefaultTimeout = time.Second
	// MaxTargets bounds the targets of one check.
	MaxTargets = 10_000
)

// Request says what to check. The zero value is the whole matrix.
type Request struct {
	// PE and EVI confine the matrix to one row or column.
	PE  netip.Addr    `json:"pe,omitzero"`
	EVI probe.EVIName `json:"evi,omitempty"`
	// Deep also probes a few hosts and prefixes of each cell.
	Deep bool `json:"deep,omitempty"`
	// Targets are probed in place of the matrix.
	Targets []probe.Spec `json:"targets,omitempty"`

	// These hold for every probe that does not set them itself.
	Via     probe.Via      `json:"via,omitempty"`
	Scope   echo.Scope     `json:"scope,omitzero"`
	Timeout input.Duration `json:"timeout,omitzero"`
	Size    int            `json:"size,omitempty"`
}

// Validate reports what is wrong with r, without sending anything.
func (r *Request) Validate() error {
	switch {
	case len(r.Targets) > MaxTargets:
		return fmt.Errorf("there are %d targets; the limit is %d", len(r.Targets), MaxTargets)
	case len(r.Targets) > 0 && (r.Deep || r.PE.IsValid() || r.EVI != ""):
		return errors.New("targets take the place of the matrix, so deep, pe and evi do not go with them")
	}
	if err := r.complete(probe.Spec{Kind: probe.EVI, Target: "1", PE: r.PE}).Validate(); err != nil {
		return err
	}
	for i, target := range r.Targets {
		if target.Sweep != (probe.Sweep{}) || target.Capture {
			return fmt.Errorf("target %d: a check takes no sweep or capture", i+1)
		}
		if err := r.complete(target).Validate(); err != nil {
			return fmt.Errorf("target %d: %w", i+1, err)
		}
	}
	return nil
}

// complete fills in what a probe leaves to the check.
func (r *Request) complete(spec probe.Spec) probe.Spec {
	spec.Via, spec.Scope, spec.Size = cmp.Or(spec.Via, r.Via), cmp.Or(spec.Scope, r.Scope), cmp.Or(spec.Size, r.Size)
	spec.Timeout = cmp.Or(spec.Timeout, r.Timeout, input.Duration(DefaultTimeout))
	spec.Count = cmp.Or(spec.Count, 1)
	return spec
}

func (r *Request) selects(p *pair) bool {
	switch encapsulation := p.instance.Service.Encapsulation; {
	case r.Via == probe.VXLAN && encapsulation != bgpview.VXLAN, r.Via == probe.MPLS && encapsulation != bgpview.MPLS:
		return false
	case r.PE.IsValid() && r.PE.Unmap() != p.PE:
		return false
	}
	return r.EVI == "" || strings.TrimSpace(string(r.EVI)) == p.EVI
}

// SpecOf returns the probe that a configured check or a line of a targets file describes.
func SpecOf(p config.Probe) (spec probe.Spec, _ error) {
	encoded, err := json.Marshal(p)
	if err == nil {
		err = json.Unmarshal(encoded, &spec)
	}
	if err != nil {
		return spec, err
	}
	return spec, spec.Validate()
}
