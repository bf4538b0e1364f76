package hop

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/finding"
	"github.com/lsp-ping/lsp-ping/internal/flow/tc"
	"github.com/lsp-ping/lsp-ping/internal/flow/tracer"
	"github.com/lsp-ping/lsp-ping/internal/forward"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

const (
	syncPatience = time.Second
	// neighborPatience allows for a second request, which the kernel sends after one second.
	neighborPatience = 1200 * time.Millisecond
	neighborPoll     = 10 * time.Millisecond
)

// predict walks a task. Where the kernel would first resolve a neighbour, the
// tracer has it do so now, if one runs.
func (s *Service) predict(ctx context.Context, task Task) ([]Passage, error) {
	s.sync(ctx)
	asked := s.resolve(ctx, task)
	var passages []Passage
	var devices [][]*netlinkfib.Link
	var err error
	s.read(func(k kernel) {
		var branches []branch
		branches, err = k.walk(task)
		for _, b := range branches {
			if asked && b.Outcome == forward.Resolving {
				b.Outcome = forward.Dropped
				b.Fault = finding.FlowNeighborSilent(b.Neighbor.Unmap(), b.Link)
			}
			passages = append(passages, k.passageOf(b, task))
			devices = append(devices, k.devicesOf(b))
		}
	})
	for i := range passages {
		for _, link := range devices[i] {
			passages[i].NotChecked = append(passages[i].NotChecked, s.unjudged(link)...)
		}
	}
	return passages, err
}

func (k kernel) passageOf(b branch, task Task) Passage {
	passage := Passage{PE: k.self, Predicted: true, Steps: []Step{}, End: k.endOf(b, task)}
	passage.NotChecked = slices.Clone(b.undecided)
	for _, step := range b.steps {
		passage.Steps = append(passage.Steps, stepOf(step))
	}
	return passage
}

// resolve reports whether neighbours were asked for, and have had their time to answer.
func (s *Service) resolve(ctx context.Context, task Task) bool {
	neighbors := s.unresolved(task)
	if task.Packet.Live || len(neighbors) == 0 || tracer.Resolve(ctx, s.Socket(), neighbors) != nil {
		return false
	}
	for deadline := time.Now().Add(neighborPatience); time.Now().Before(deadline) && ctx.Err() == nil; {
		time.Sleep(neighborPoll)
		if len(s.unresolved(task)) == 0 {
			s.sync(ctx) // The bridge has learned the MAC too.
			break
		}
	}
	return true
}

func (s *Service) unresolved(task Task) (neighbors []tracer.Neighbor) {
	s.read(func(k kernel) {
		branches, _ := k.walk(task) // The walk that follows reports the error.
		for _, b := range branches {
			if b.awaitsNeighbor() {
				neighbors = append(neighbors, tracer.Neighbor{Device: b.Exit.Index, Address: b.Neighbor})
			}
		}
	})
	return neighbors
}

// awaitsNeighbor reports whether the kernel would keep the packet while it asks for a MAC.
func (b branch) awaitsNeighbor() bool {
	if b.Exit == nil || b.Exit.NoARP || len(b.steps) == 0 {
		return false
	}
	last := b.steps[len(b.steps)-1]
	return last.Stage == forward.StageNeighbor && last.MAC.IsZero()
}

// unjudged lists what traffic control has on a device.
func (s *Service) unjudged(link *netlinkfib.Link) []string {
	controls, _ := tc.Read(link.Index) // What cannot be read cannot be listed.
	var lines []string
	add := func(control string) { lines = append(lines, finding.FlowUnjudged(link, control, s.Self()).String()) }
	if controls.Queue.Configured {
		add(fmt.Sprintf("a queue (qdisc %s)", controls.Queue.Kind))
	}
	if len(controls.Ingress) > 0 {
		add(fmt.Sprintf("a tc ingress filter (%s)", controls.Ingress[0].Kind))
	}
	if len(controls.Egress) > 0 {
		add(fmt.Sprintf("a tc egress filter (%s)", controls.Egress[0].Kind))
	}
	return lines
}
