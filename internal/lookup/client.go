package lookup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/transport"
)

const (
	// DefaultTimeout is how long a page is waited for, each time that it is asked for.
	DefaultTimeout = time.Second
	maxTimeout     = time.Minute
	// maxPasses is how often a lookup starts over because the rows changed between its pages.
	maxPasses = 4
)

// ErrUsage marks a fault in a Request.
var ErrUsage = errors.New("bad lookup")

// A Request names what to list, and on which PE.
type Request struct {
	// Target is an address, a prefix, a MAC, or "evis".
	Target string     `json:"target"`
	PE     netip.Addr `json:"pe"`
	Scope  echo.Scope `json:"scope,omitzero"`
	// EVI is the other PE's number for it, or a name or device that stands for one here.
	EVI    string     `json:"evi,omitempty"`
	Source netip.Addr `json:"source,omitzero"`
	// Timeout is for each try at a page.
	Timeout input.Duration `json:"timeout,omitzero"`
	// Trusted lets it go to any address. Only the process itself can set it.
	Trusted bool `json:"-"`
}

// A Result has either Routes or EVIs.
type Result struct {
	// OK means that there are rows, that all have arrived, and that the PE does not doubt them.
	OK     bool       `json:"ok"`
	Target string     `json:"target"`
	PE     netip.Addr `json:"pe"`
	Routes []Route    `json:"routes,omitzero"`
	EVIs   []EVI      `json:"evis,omitzero"`
	// Total is the PE's count of rows. More means that it has further ones, beyond its limit.
	Total    int               `json:"total"`
	More     bool              `json:"more,omitempty"`
	Findings []finding.Finding `json:"findings"`
}

// A Sender lends its admission, its choice of source and its pacing: the prober is one.
type Sender interface {
	// Dial also returns this PE's own address, if a twin may share the source. Without a route it fails with ENETUNREACH.
	Dial(pe, source netip.Addr, trusted bool) (_ *transport.Client, own netip.Addr, _ error)
	Pace(ctx context.Context, pe netip.Addr) error
}

// A Client asks other PEs.
type Client struct {
	Sender     Sender
	Directory  *directory.Source
	Port       uint16
	CodePoints echo.CodePoints
}

// Lookup fetches all pages. An error is the caller's or this host's fault, never the network's.
func (c Client) Lookup(ctx context.Context, request Request) (Result, error) {
	wanted, err := c.read(request)
	if err != nil {
		return Result{}, fmt.Errorf("%w: %w", ErrUsage, err)
	}
	request.PE = request.PE.Unmap()
	result := Result{Target: wanted.String(), PE: request.PE}
	talk, err := c.open(request, wanted)
	if errors.Is(err, syscall.ENETUNREACH) {
		result.Findings = []finding.Finding{finding.LookupUnreachable(result.PE, "there is no route").At(finding.Local)}
		return result, nil
	}
	if err != nil {
		return Result{}, err
	}
	defer talk.close()
	if wanted.isEVIs() {
		result.EVIs, err = fetch(ctx, talk, &result, (*EVI).fields)
	} else {
		result.Routes, err = fetch(ctx, talk, &result, (*Route).fields)
	}
	result.Findings = append([]finding.Finding{}, result.Findings...)
	fails := func(f finding.Finding) bool { return f.Code != finding.NotChecked }
	result.OK = result.Total > 0 && !slices.ContainsFunc(result.Findings, fails)
	return result, err
}

// Validate reports what is wrong with a request, whoever is to send it.
func (r Request) Validate() error {
	switch _, err := parseTarget(r.Target); {
	case err != nil:
		return err
	case !r.PE.IsValid():
		return errors.New("name the PE to ask")
	case r.PE.IsUnspecified() || r.PE.IsMulticast() || r.PE.Zone() != "":
		return fmt.Errorf("%.64q is not the address of one PE", r.PE)
	case r.Timeout < 0 || r.Timeout.Std() > maxTimeout:
		return fmt.Errorf("the timeout must be from 0 to %s", maxTimeout)
	}
	return nil
}

func (c Client) read(request Request) (target, error) {
	if err := request.Validate(); err != nil {
		return target{}, err
	}
	wanted, err := parseTarget(request.Target)
	if request.EVI == "" {
		return wanted, err
	}
	var ref directory.Ref
	c.Directory.Read(func(d directory.Directory) { ref, err = d.Resolve(request.EVI) })
	wanted.evi = cmp.Or(ref.ID, uint64(ref.Service.ID))
	if err == nil && wanted.evi == 0 {
		err = fmt.Errorf("the EVI %.64q has no VNI, label or identifier by which to ask for it", request.EVI)
	}
	return wanted, err
}

// fetch gathers the rows of one state of the PE's tables, and sets the total and the findings of result.
func fetch[R any](ctx context.Context, talk *conversation, result *Result, fieldsOf func(*R) []field) ([]R, error) {
	rows := []R{}
	fail := func(f finding.Finding) ([]R, error) {
		result.Findings = slices.Insert(result.Findings, 0, f)
		return rows, ctx.Err()
	}
	var first echo.Lookup
	for pass := 1; ; {
		reply, failure := talk.ask(ctx, len(rows))
		if reply == nil {
			return fail(failure)
		}
		page := reply.Lookup
		if len(rows) == 0 {
			first = page
		}
		result.Total = int(first.Total)
		result.More = first.More
		result.Findings = finding.Received(&reply.Diagnosis, result.PE)
		if page.Digest != first.Digest || page.Total != first.Total {
			if pass == maxPasses {
				return fail(finding.LookupKeptChanging(result.PE, pass).On(result.PE))
			}
			pass++
			rows = rows[:0]
			continue
		}
		more, err := parsePage(page, len(rows), fieldsOf)
		if err != nil {
			return fail(finding.LookupBadPage(result.PE, err.Error()).On(result.PE))
		}
		rows = append(rows, more...)
		if len(rows) == result.Total {
			return rows, nil
		}
	}
}

func parsePage[R any](page echo.Lookup, offset int, fieldsOf func(*R) []field) ([]R, error) {
	rows, err := parseRows(page.Rows, fieldsOf)
	switch left := int(page.Total) - offset; {
	case err != nil:
		return nil, err
	case page.Total > maxEVIs:
		return nil, fmt.Errorf("its total of %d is over the limit of %d", page.Total, maxEVIs)
	case int(page.Offset) != offset || len(rows) > left || len(rows) == 0 && left > 0:
		return nil, fmt.Errorf("it has %d rows from %d of %d", len(rows), page.Offset, page.Total)
	}
	return rows, nil
}
