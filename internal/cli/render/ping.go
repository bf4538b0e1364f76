package render

import (
	"cmp"
	"fmt"
	"strconv"

	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Detail says how much of a ping's progress is shown.
type Detail int

// The levels of detail.
const (
	LinePerReply Detail = iota
	MarkPerReply        // !!!.!
	SummaryOnly
)

// A Ping shows a ping as it runs.
type Ping struct {
	// ShowReplySize adds the size of each reply to its line.
	ShowReplySize bool

	p      *Printer
	title  string
	detail Detail
	marks  map[int]*marks // by the index of the path
}

// Ping starts to show a ping. The title is the kind and target as typed.
func (p *Printer) Ping(title string, detail Detail) *Ping {
	return &Ping{p: p, title: title, detail: detail, marks: map[int]*marks{}}
}

// Event shows progress.
func (v *Ping) Event(e probe.Event) {
	switch {
	case e.Start != nil:
		v.p.header("PING", v.title, e)
	case v.detail == MarkPerReply:
		v.mark(e)
	case v.detail == SummaryOnly:
	case e.Reply != nil:
		v.reply(tag(e.Index, e.Paths), e.Reply)
	case e.Loss != nil:
		v.loss(tag(e.Index, e.Paths), e.Loss)
	}
}

// tag tells the paths of one target apart.
func tag(index, paths int) string { return when(paths > 1, fmt.Sprintf("[%d] ", index+1)) }

func (p *Printer) header(verb, title string, e probe.Event) {
	if e.Paths <= 1 {
		p.Printf("%s %s: %s\n", verb, Strong.Of(title), route(*e.Start))
	} else {
		if e.Index == 0 {
			p.Printf("%s %s fits %d PEs or EVIs\n", verb, Strong.Of(title), e.Paths)
		}
		p.Printf("%s%s\n", tag(e.Index, e.Paths), route(*e.Start))
	}
	if e.Start.FEC != "" {
		p.Printf("  asking for %s\n", e.Start.FEC)
	}
}

func route(path probe.Path) string {
	return list(named("PE", unlessZero(path.PE)), cmp.Or(named("via", string(path.Via)), "no path"),
		named("VNI", unlessNil(path.VNI)), named("labels", join(path.Labels, "/")),
		named("next hop", unlessZero(path.NextHop)), named("on", path.Interface),
		named("SID", unlessZero(path.SID)))
}

func request(seq, flow, size int) string {
	return fmt.Sprintf("seq=%d%s size=%d", seq, when(flow != 0, " flow="+strconv.Itoa(flow)), size)
}

func (v *Ping) reply(tag string, r *probe.Reply) {
	back := when(v.ShowReplySize && r.ReplySize > 0, " back="+strconv.Itoa(r.ReplySize))
	v.p.Printf("%sreply from %s: %s%s time=%s code=%d %s%s\n", tag, r.From, request(r.Seq, r.Flow, r.Size), back,
		Milliseconds(r.RTTSeconds), r.ReturnCode, verdictStyle(r.OK).Of("("+r.Meaning+")"),
		Warning.Of(when(r.Late, " LATE")+when(r.Duplicate, " DUPLICATE")))
}

func (v *Ping) loss(tag string, l *probe.Loss) {
	if l.Error != "" {
		v.p.Printf("%s%s: %s: %s\n", tag, Bad.Of("not sent"), request(l.Seq, l.Flow, l.Size), l.Error)
		return
	}
	v.p.Printf("%s%s: %s\n", tag, Bad.Of("no reply"), request(l.Seq, l.Flow, l.Size))
}

// Summary ends the output with the verdict on each path.
func (v *Ping) Summary(result probe.Result) {
	v.endMarks(len(result.Results))
	if len(result.Results) == 0 {
		v.p.Printf("\n--- %s ---\n", v.title)
		v.p.outcome(result)
		return
	}
	healthy := 0
	for i, r := range result.Results {
		v.p.Printf("\n--- %s%s ---\n", tag(i, len(result.Results)), route(r.Path))
		v.p.outcome(r)
		if r.OK {
			healthy++
		}
	}
	v.p.Printf("\n%s: %s is healthy on %d of %d paths\n", verdictWord(result.Verdict), v.title, healthy, len(result.Results))
}

func (p *Printer) outcome(r probe.Result) {
	if r.Sent > 0 {
		// A sweep loses requests on purpose.
		p.Printf("%d sent, %d received%s", r.Sent, r.Received, when(r.PathMTU == 0, ", "+loss(r.Sent, r.Received)+" loss"))
		if r.RTT != nil {
			p.Printf(", round trip min/avg/max %.3f/%.3f/%s", r.RTT.MinSeconds*1000, r.RTT.AvgSeconds*1000, Milliseconds(r.RTT.MaxSeconds))
		}
		p.Printf("\n")
	}
	p.flows(r.Flows)
	if r.PathMTU > 0 {
		p.Printf("path MTU %s\n", Strong.Of(strconv.Itoa(r.PathMTU)))
	}
	p.probeVerdict(r.Verdict)
}

// loss never rounds to 0% or 100% what is neither.
func loss(sent, received int) string {
	if sent == 0 {
		return ""
	}
	percent := 100 * float64(sent-received) / float64(sent)
	if received != 0 && received != sent {
		percent = min(max(percent, 0.01), 99.9)
	}
	return strconv.FormatFloat(percent, 'g', 3, 64) + "%"
}

func (p *Printer) flows(flows []probe.Flow) {
	if len(flows) == 0 {
		return
	}
	rows := make([][]Text, len(flows))
	for i, f := range flows {
		rows[i] = append(Cells(strconv.Itoa(f.Flow), unlessZero(f.SourcePort), unlessZero(f.Destination),
			strconv.Itoa(f.Sent), strconv.Itoa(f.Received)),
			verdictStyle(f.Sent == f.Received).Of(loss(f.Sent, f.Received)), Bad.Of(unlessZero(f.Failed)))
	}
	p.Table([]string{"FLOW", "SOURCE PORT", "DESTINATION", "SENT", "RECEIVED", "LOSS", "FAILED"}, rows)
}
