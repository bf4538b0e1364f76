package capture

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/internal/finding"
)

func (r *Record) note(err error) {
	if err != nil {
		r.Problems = append(r.Problems, err.Error())
	}
}

// cutShort replaces the problems, which follow from what the capture lacks.
func (r *Record) cutShort(problem string) {
	r.Truncated = true
	r.Problems = []string{problem}
}

// describe sets r.Message to as much of the message as can be decoded.
func (r *Record) describe(codes echo.CodePoints, message []byte) {
	var m echo.Message
	err := codes.Decode(message, &m)
	r.note(err)
	r.note(m.Flaw)
	if errors.Is(err, echo.ErrShort) {
		return
	}
	r.Message = &Message{
		Type: m.Type.String(), Length: len(message), ReplyMode: m.ReplyMode.String(),
		Flags:      flagNames(uint16(m.Flags), "validate", "ttl-expired", "reverse-path"),
		ReturnCode: uint8(m.ReturnCode), ReturnSubcode: m.ReturnSubcode,
		Handle: m.Handle, Sequence: m.Sequence,
		Sent: stamp(m.Sent, r.Time), Received: stamp(m.Received, r.Time),
	}
	if m.Type != echo.Request {
		r.Message.Meaning = m.ReturnCode.String()
	}
	r.Message.describeTLVs(codes, &m)
}

func (out *Message) describeTLVs(codes echo.CodePoints, m *echo.Message) {
	named := func(t echo.TLV) TLV {
		return TLV{Type: t.Type, Name: codes.TLVName(t.Type), Value: hex.EncodeToString(t.Value)}
	}
	out.FECs = mapAll(m.FECs, describeFEC)
	out.Downstreams = mapAll(m.Downstreams, describeDownstream)
	out.Errored = mapAll(m.Errored, named)
	out.Unknown = mapAll(m.Unknown, named)
	out.NotUnderstood = mapAll(m.NotUnderstood, named)
	out.Egress = m.Egress
	out.Vendor = m.Vendor
	out.JitterSeconds = m.Jitter.Seconds()
	if m.Scope != echo.ScopeBoth {
		out.Scope = m.Scope.String()
	}
	if s := m.Interface; s.Address.IsValid() {
		out.Arrival = &Arrival{Link: Link{s.Address, s.Interface, s.Index}, Labels: labels(s.Labels)}
	}
	if m.Pad.Size > 0 {
		out.Pad = &Pad{Size: m.Pad.Size, Action: uint8(m.Pad.Action)}
	}
	if m.HasReplyTOS {
		out.ReplyTOS = &m.ReplyTOS
	}
	if m.Responder.Address.IsValid() {
		out.Responder = &Responder{Address: m.Responder.Address, Node: m.Responder.Node}
	}
	if p := m.ReturnPath; p.Present {
		out.ReturnPath = &ReturnPath{
			Copy: p.Copy.String(), VNI: p.VNI, Address: p.Address, Port: p.Port, TTL: p.TTL,
			OverLimit: p.OverLimit, Dropped: p.Dropped,
		}
	}
	if !m.HasDiagnosis() {
		out.DiagnosisRoom = m.DiagnosisRoom
		return
	}
	d := &m.Diagnosis
	out.Diagnosis = &Diagnosis{
		Planes: d.Planes.String(), Flags: d.Flags.Names(), MatchCount: d.MatchCount,
		Findings: mapAll(d.Findings, describeFinding),
		Matches:  mapAll(d.Matches, describeMatch),
		Reports:  mapAll(d.Reports, describeReport),
	}
}

func mapAll[From, To any](in []From, convert func(From) To) []To {
	var out []To
	for _, element := range in {
		out = append(out, convert(element))
	}
	return out
}

// flagNames names the bits that are set, from the least significant.
func flagNames(flags uint16, names ...string) []string {
	var set []string
	for i, name := range names {
		if flags&(1<<i) != 0 {
			set = append(set, name)
		}
	}
	if rest := flags >> len(names) << len(names); rest != 0 {
		set = append(set, fmt.Sprintf("%#x", rest))
	}
	return set
}

// presentable drops a time that JSON cannot carry.
func presentable(t time.Time) time.Time {
	if t.Unix() < 0 || t.Year() < 1970 || t.Year() > 9999 {
		return time.Time{}
	}
	return t.UTC()
}

// stamp reads ts as NTP time, unless it makes more sense as the Unix seconds and
// microseconds of peers from before RFC 8029.
func stamp(ts echo.Timestamp, captured time.Time) *Stamp {
	if ts == 0 {
		return nil
	}
	ntp, unix := ts.Time(), time.Unix(int64(ts>>32), 0).UTC()
	if captured.IsZero() {
		captured = time.Now()
	}
	if ntp.Sub(captured).Abs() <= unix.Sub(captured).Abs() {
		return &Stamp{Time: ntp}
	}
	if micros := time.Duration(uint32(ts)) * time.Microsecond; micros < time.Second {
		return &Stamp{Time: unix.Add(micros), UnixEpoch: true}
	}
	return &Stamp{Time: unix.Add(time.Duration(ntp.Nanosecond())), UnixEpoch: true}
}

func labels(stack []echo.LabelEntry) []Label {
	return mapAll(stack, func(e echo.LabelEntry) Label { return Label{Label: e.Label, TC: e.TC, TTL: e.TTL} })
}

func describeFEC(f fec.FEC) FEC {
	out := FEC{Type: f.Type.String(), Text: f.String(), Wild: f.Wild.Names(), Fields: map[string]string{}}
	f.Wild = 0
	for word := range strings.FieldsSeq(f.String()) {
		if key, value, ok := strings.Cut(word, "="); ok {
			out.Fields[strings.ReplaceAll(key, "-", "_")] = value
		}
	}
	return out
}

func describeDownstream(d echo.Downstream) Downstream {
	out := Downstream{
		Form: "ddmap", Link: Link{d.Address, d.Interface, d.Index}, MTU: d.MTU,
		Flags:      flagNames(uint16(d.Flags), "non-ip", "interface-stack"),
		ReturnCode: uint8(d.ReturnCode), ReturnSubcode: d.ReturnSubcode, DepthLimit: d.DepthLimit,
		Labels: mapAll(d.Labels, func(l echo.DownstreamLabel) DownstreamLabel {
			return DownstreamLabel{Label: l.Label, TC: l.TC, Protocol: l.Protocol.String()}
		}),
		Changes: mapAll(d.Changes, describeChange),
		Unknown: mapAll(d.Unknown, func(t echo.TLV) TLV { return TLV{Type: t.Type, Value: hex.EncodeToString(t.Value)} }),
	}
	if d.Legacy {
		out.Form = "dsmap"
	}
	if set := d.Multipath; d.HasMultipath {
		out.Multipath = &Multipath{Type: uint8(set.Type), Addresses: set.AppendAddresses(nil), Labels: set.AppendLabels(nil)}
	}
	return out
}

func describeChange(c echo.FECChange) Change {
	out := Change{Operation: c.Operation.String(), Peer: c.Peer}
	if c.FEC.Type != 0 {
		out.FEC = new(describeFEC(c.FEC))
	}
	return out
}

func describeFinding(f echo.Finding) Finding {
	subjects := finding.ParseSubjects(f.Subjects)
	for _, text := range []*string{&subjects.Device, &subjects.Bridge, &subjects.VRF, (*string)(&subjects.Direction)} {
		*text = escape([]byte(*text))
	}
	return Finding{Code: escape(f.Code), Message: escape(f.Message), Next: escape(f.Next), Subjects: subjects}
}

func describeMatch(m echo.Match) Match {
	return Match{
		FEC: describeFEC(m.FEC), LabelKind: m.LabelKind.String(), Label: m.Label, Label2: m.Label2,
		NextHop: m.NextHop, RouterMAC: m.RouterMAC, Own: m.Own, Stale: m.Stale, Device: escape(m.Device),
	}
}

func describeReport(r echo.Report) Report {
	out := Report{Prefix: r.Prefix, Reporter: r.Reporter, ASN: r.ASN, ReasonCode: r.Reason, Registry: r.Registry.String(), Time: r.Time}
	if r.HasRD {
		out.RD = &r.RD
	}
	return out
}

// escape writes what is not printable as Go would in a string, so that a
// decoder shows every octet and a terminal obeys none.
func escape(b []byte) string {
	quoted := strconv.Quote(string(b))
	return strings.ReplaceAll(quoted[1:len(quoted)-1], `\"`, `"`)
}
