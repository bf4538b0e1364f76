package responder

import (
	"log/slog"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
)

// Drop is a reason for not answering.
type Drop uint8

// The reasons.
const (
	NotAdmitted Drop = iota
	SourceRate
	TotalRate
	FromTenant
	NotARequest
	SendFailed
	Overflow
	LookupRate
	dropReasons
)

func (d Drop) String() string {
	return [...]string{
		"not-admitted", "source-rate", "total-rate", "from-tenant", "not-a-request", "send-failed", "overflow",
		"lookup-rate",
	}[d]
}

func (d Drop) advice() string {
	return [...]string{
		"the source is no known PE; to answer it, add it to responder.allow",
		"the source is over responder.rate_limit.per_source",
		"all sources together are over responder.rate_limit.total",
		"requests from tenant ports and VRFs are never answered",
		"it is too short, damaged, or no echo request",
		"the reply could not be made or sent",
		"a socket's queue was full; raise net.core.rmem_max, or give the agent more CPU",
		"lookups are taking more than their share of the time",
	}[d]
}

// logInterval is the least time between two log lines about one reason.
const logInterval = 10 * time.Second

// via is the way that a request came. The tunnels follow viaVXLAN in the order of [echo.Framing].
type via uint8

const (
	viaUDP via = iota
	viaMPLS
	viaVXLAN
)

var viaNames = [...]string{"udp", "mpls", "vxlan", "geneve", "gpe"}

type counters struct {
	// replies are by way and return code.
	replies [len(viaNames)][256]atomic.Uint64
	drops   [dropReasons]atomic.Uint64
	nextLog [dropReasons]atomic.Int64
}

// Stats are a Responder's counters.
type Stats struct {
	// Replies has an entry for each pair that has occurred.
	Replies []ReplyCount
	Drops   map[Drop]uint64
}

// ReplyCount counts the replies with one code to requests that came one way.
type ReplyCount struct {
	// Via is udp, mpls, vxlan, geneve or gpe.
	Via   string
	Code  echo.ReturnCode
	Count uint64
}

// Stats returns the counters.
func (r *Responder) Stats() Stats {
	s := Stats{Drops: map[Drop]uint64{}}
	for reason := range dropReasons {
		s.Drops[reason] = r.counters.drops[reason].Load()
	}
	for via, name := range viaNames {
		for code := range r.counters.replies[via] {
			if n := r.counters.replies[via][code].Load(); n > 0 {
				s.Replies = append(s.Replies, ReplyCount{name, echo.ReturnCode(code), n})
			}
		}
	}
	return s
}

// countDrops counts, and reports whether it is time to log this reason again.
func (r *Responder) countDrops(reason Drop, n int, now time.Duration) (log bool) {
	r.counters.drops[reason].Add(uint64(n))
	next := r.counters.nextLog[reason].Load()
	return int64(now) >= next && r.counters.nextLog[reason].CompareAndSwap(next, int64(now+logInterval))
}

func (r *Responder) logDrops(reason Drop, detail slog.Attr) {
	r.options.Logger.Warn("echo request not answered: "+reason.advice(),
		"reason", reason.String(), detail, "total", r.counters.drops[reason].Load())
}

func (w *worker) drop(reason Drop, source netip.Addr) {
	if w.countDrops(reason, 1, w.now) {
		w.logDrops(reason, slog.Any("source", source))
	}
}

func (r *Responder) sendFailed(n int, cause error, now time.Duration) {
	if r.countDrops(SendFailed, n, now) {
		r.logDrops(SendFailed, slog.Any("error", cause))
	}
}
