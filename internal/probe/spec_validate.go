package probe

import (
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
)

// ErrUsage marks a Spec that cannot be carried out as it stands.
var ErrUsage = errors.New("bad probe")

// A refusal is an error of a kind that reads as its own sentence.
type refusal struct {
	kind     error
	sentence string
}

func (r refusal) Error() string { return r.sentence }
func (r refusal) Unwrap() error { return r.kind }

func usage(err error) error { return refusal{ErrUsage, err.Error()} }

func usagef(format string, args ...any) error { return usage(fmt.Errorf(format, args...)) }

// Validate reports what is wrong with s, as an ErrUsage, without sending anything.
func (s Spec) Validate() error {
	_, err := s.questions()
	return err
}

// ValidateUnattended is Validate for a probe that a check repeats or sends among others.
func (s Spec) ValidateUnattended() error {
	switch {
	case s.ReplyMode == ReplyNone:
		return usagef("a check needs replies, so it takes no reply mode none")
	case s.Interval > 0 && s.Interval.Std() < time.Millisecond, s.Timeout > 0 && s.Timeout.Std() < time.Millisecond:
		return usagef("the interval between a check's requests, and its timeout, must be at least 1ms")
	}
	return s.Validate()
}

func (s Spec) questions() ([]*question, error) {
	if pairs := (1 + len(s.MorePEs)) * (1 + len(s.MoreEVIs)); pairs > MaxPaths {
		return nil, usagef("the PEs and EVIs that are named make %d pairs; the limit is %d", pairs, MaxPaths)
	}
	var questions []*question
	for _, spec := range s.each() {
		q, err := parseQuestion(spec)
		if err != nil {
			return nil, err
		}
		questions = append(questions, q)
	}
	return questions, nil
}

func (s Spec) checkOptions() error {
	if err := s.checkRanges(); err != nil {
		return err
	}
	for _, a := range []netip.Addr{s.PE, s.NextHop, s.Source} {
		if a.IsMulticast() || a.IsUnspecified() || a.Zone() != "" {
			return fmt.Errorf("%.64q is not a router's address", a)
		}
	}
	switch {
	case s.Interval < 0 || s.Interval.Std() > time.Hour:
		return errors.New("interval must be above 0 and at most 1h")
	case s.Timeout < 0 || s.Timeout.Std() > MaxTimeout:
		return fmt.Errorf("timeout must be above 0 and at most %s", MaxTimeout)
	case s.Destination.IsValid() && !s.Destination.IsLoopback():
		return errors.New("destination must be in 127.0.0.0/8, ::ffff:127.0.0.0/104 or ::1 (RFC 8029 section 4.3)")
	case s.Sweep != Sweep{} && (s.Size != 0 || s.Flows > 1 || s.ReplyMode == ReplyNone):
		return errors.New("sweep does not go with size, flows or reply mode none")
	case s.AllPaths && s.ReplyMode == ReplyNone:
		return errors.New("all-paths needs replies, so it does not go with reply mode none")
	case s.Plain && s.Scope != echo.ScopeBoth:
		return errors.New("a plain request cannot carry a scope")
	case s.Via.isTunnel() && !s.Kind.IsEVPN():
		return fmt.Errorf("%s probes travel by mpls or udp, not %s", s.Kind, s.Via)
	case s.Via.isTunnel() && len(s.Labels) > 0, (s.Via.isTunnel() || s.Via == UDP) && s.NextHop.IsValid():
		return fmt.Errorf("label and nexthop need via mpls, not %s", s.Via)
	}
	return nil
}

func (s Spec) checkRanges() error {
	var dscp uint8
	if s.ReplyDSCP != nil {
		dscp = *s.ReplyDSCP
	}
	for _, o := range []struct {
		name             string
		value, low, high int
	}{
		{"count", s.Count, 1, MaxCount},
		{"flows", s.Flows, 1, MaxFlows},
		{"count times flows", s.Count * s.Flows, 1, MaxCount},
		{"size", s.Size, 0, MaxSize},
		{"tc", int(s.TrafficClass), 0, 7},
		{"reply-dscp", int(dscp), 0, 63},
		{"max-hops", s.MaxHops, 1, 255},
		{"the number of labels", len(s.Labels), 0, maxGivenLabels},
		{"the number of outer FECs", len(s.Over), 0, maxOuterFECs},
	} {
		if o.value < o.low || o.value > o.high {
			return fmt.Errorf("%s is %d; it must be from %d to %d", o.name, o.value, o.low, o.high)
		}
	}
	return nil
}
