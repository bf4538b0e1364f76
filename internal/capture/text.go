package capture

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/evpn"
)

const timeLayout = "2006-01-02T15:04:05.000000Z"

// String returns r for a terminal: a heading and an indented line for each
// part, every line ended by a newline.
func (r Record) String() string {
	var p page
	p.heading(&r)
	if r.BGP != nil {
		p.update(&r)
	} else {
		p.echo(&r)
	}
	for _, problem := range r.Problems {
		p.line("problem", problem)
	}
	return p.String()
}

func (p *page) echo(r *Record) {
	if t := r.VXLAN; t != nil {
		p.path(&t.Path, "outer ")
		p.line(cmp.Or(t.Framing, "vxlan"), fmt.Sprintf("VNI %d", t.VNI),
			when(t.SrcMAC != t.DstMAC, fmt.Sprintf("%s > %s", t.SrcMAC, t.DstMAC)))
	}
	p.path(&r.Path, "")
	if r.Message != nil {
		p.header(r.Message)
		p.tlvs(r.Message)
	}
}

type page struct{ strings.Builder }

// line prints the parts that are not empty, and nothing if there are none.
func (p *page) line(name string, parts ...string) {
	if text := join(parts...); text != "" {
		fmt.Fprintf(p, "  %-12s %s\n", name, text)
	}
}

func join(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(s string) bool { return s == "" }), ", ")
}

// given formats value unless it is zero.
func given[T comparable](format string, value T) string {
	var zero T
	if value == zero {
		return ""
	}
	return fmt.Sprintf(format, value)
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func (p *page) heading(r *Record) {
	fmt.Fprintf(p, "#%d", r.Packet)
	if !r.Time.IsZero() {
		p.WriteString(" " + r.Time.Format(timeLayout))
	}
	if m := r.Message; m != nil {
		fmt.Fprintf(p, " echo %s, seq %d, handle 0x%08x, %d octets", m.Type, m.Sequence, m.Handle, m.Length)
	}
	if r.BGP != nil {
		p.WriteString(" BGP" + given(" UPDATE, %d octets", r.BGP.Length))
	}
	p.WriteByte('\n')
}

func (p *page) path(path *Path, prefix string) {
	p.line(prefix+"vlan", given("%d", path.VLAN))
	p.line(prefix+"labels", labelsText(path.Labels))
	if path.Src.IsValid() {
		p.line(prefix+"udp", fmt.Sprintf("%s > %s, TTL %d", path.Src, path.Dst, path.TTL),
			given("TOS 0x%02x", path.TOS), given("flow label %#x", path.FlowLabel), when(path.RouterAlert, "Router Alert"))
	}
}

func labelsText(stack []Label) string {
	return strings.Join(mapAll(stack, func(l Label) string {
		return fmt.Sprintf("%d (%s)", uint32(l.Label), join(when(l.Label == evpn.GAL, "GAL"), given("TC %d", l.TC), fmt.Sprintf("TTL %d", l.TTL)))
	}), " / ")
}

func (p *page) header(m *Message) {
	if m.Meaning != "" {
		p.line("result", fmt.Sprintf("code %d/%d: %s", m.ReturnCode, m.ReturnSubcode, m.Meaning))
	}
	p.line("header", "reply mode "+m.ReplyMode, given("flags %s", strings.Join(m.Flags, " ")))
	p.line("sent", m.Sent.text())
	p.line("received", m.Received.text())
}

func (s *Stamp) text() string {
	if s == nil {
		return ""
	}
	return s.Time.Format(timeLayout) + when(s.UnixEpoch, " (Unix epoch)")
}

func (p *page) tlvs(m *Message) {
	p.line("egress", given("%s", m.Egress))
	for _, f := range m.FECs {
		p.line("fec", f.Text)
	}
	p.line("scope", m.Scope)
	for _, d := range m.Downstreams {
		p.downstream(d)
	}
	if a := m.Arrival; a != nil {
		p.line("arrived at", a.text(), given("labels %s", labelsText(a.Labels)))
	}
	p.line("vendor", given("%d", m.Vendor))
	if m.ReplyTOS != nil {
		p.line("reply TOS", fmt.Sprintf("0x%02x", *m.ReplyTOS))
	}
	if r := m.Responder; r != nil {
		p.line("responder", when(r.Node, "node ")+when(!r.Node, "on the path to ")+r.Address.String())
	}
	p.line("jitter", given("%g s", m.JitterSeconds))
	p.line("diagnosis", given("%d octets offered", m.DiagnosisRoom))
	if m.Diagnosis != nil {
		p.diagnosis(m.Diagnosis)
	}
	if r := m.ReturnPath; r != nil {
		p.line("return path", "copy "+r.Copy, given("VNI %d", r.VNI), given("address %s", r.Address),
			given("port %d", r.Port), given("TTL %d", r.TTL),
			when(r.OverLimit, "over the responder's limit"), when(r.Dropped, "the responder has dropped requests"))
	}
	if pad := m.Pad; pad != nil {
		p.line("pad", plural(pad.Size, "octet"), when(pad.Action == uint8(echo.PadCopy), "copy to the reply"))
	}
	p.raw("errored", m.Errored)
	p.raw("other TLV", m.Unknown)
	p.raw("unsupported", m.NotUnderstood)
}

func (p *page) raw(name string, tlvs []TLV) {
	for _, t := range tlvs {
		p.line(name, fmt.Sprintf("type %d", t.Type)+given(" (%s)", t.Name), given("value %s", t.Value))
	}
}

func (l Link) text() string {
	if l.Interface.IsValid() {
		return fmt.Sprintf("%s, interface %s", l.Address, l.Interface)
	}
	return fmt.Sprintf("%s, interface index %d", l.Address, l.Index)
}

func (p *page) downstream(d Downstream) {
	result := fmt.Sprintf("code %d/%d: %s", d.ReturnCode, d.ReturnSubcode, echo.ReturnCode(d.ReturnCode))
	p.line(d.Form, d.text(), fmt.Sprintf("MTU %d", d.MTU), given("flags %s", strings.Join(d.Flags, " ")),
		given("depth limit %d", d.DepthLimit), when(d.ReturnCode != 0, result))
	p.line("  labels", strings.Join(mapAll(d.Labels, func(l DownstreamLabel) string {
		return fmt.Sprintf("%d (%s)", uint32(l.Label), join(l.Protocol, given("TC %d", l.TC)))
	}), " / "))
	if set := d.Multipath; set != nil {
		p.line("  multipath", fmt.Sprintf("type %d", set.Type), ranges(set.Addresses, netip.Addr.Next),
			ranges(set.Labels, func(l evpn.Label) evpn.Label { return l + 1 }))
	}
	for _, c := range d.Changes {
		text := c.Operation
		if c.FEC != nil {
			text += " " + c.FEC.Text
		}
		p.line("  change", text, given("peer %s", c.Peer))
	}
	p.raw("  other", d.Unknown)
}

// ranges writes runs of consecutive members as first-last.
func ranges[T comparable](members []T, next func(T) T) string {
	var runs []string
	for len(members) > 0 {
		n := 1
		for n < len(members) && members[n] == next(members[n-1]) {
			n++
		}
		runs = append(runs, fmt.Sprint(members[0])+when(n > 1, fmt.Sprint("-", members[n-1])))
		members = members[n:]
	}
	return strings.Join(runs, " ")
}

func (p *page) diagnosis(d *Diagnosis) {
	p.line("diagnosis", "planes checked: "+d.Planes, fmt.Sprintf("matches: %d", d.MatchCount), join(d.Flags...))
	for _, f := range d.Findings {
		p.line("  finding", f.Code+given(": %s", f.Message))
		s := f.Subjects
		p.line("  about", given("device %s", s.Device), given("bridge %s", s.Bridge), given("VRF %s", s.VRF),
			given("VLAN %d", s.VLAN), given("VNI %d", s.VNI), given("label %d", s.Label), given("%s", s.MAC),
			given("%s", s.Address), given("PE %s", s.PE), given("route %s", s.Route), string(s.Direction))
		p.line("  next", f.Next)
	}
	for _, m := range d.Matches {
		label := fmt.Sprintf("%s %d", strings.ToUpper(m.LabelKind), m.Label) + given(" and %d", m.Label2)
		p.line("  match", m.FEC.Text, when(m.LabelKind != echo.LabelKindNone.String(), label),
			given("next hop %s", m.NextHop), given("router MAC %s", m.RouterMAC), given("device %s", m.Device),
			when(m.Own, "own"), when(m.Stale, "stale"))
	}
	for _, r := range d.Reports {
		p.line("  report", r.Prefix.String(), given("RD %s", r.RD), fmt.Sprintf("from %s in AS %d", r.Reporter, r.ASN),
			fmt.Sprintf("reason %d (%s)", r.ReasonCode, r.Registry), when(!r.Time.IsZero(), r.Time.Format(time.RFC3339)))
	}
}
