package probe

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
)

// Room must stay for a transport label, an explicit null, an ESI label and the GAL.
const (
	maxGivenLabels = 10
	maxOuterFECs   = 7
)

// EVIName is a VNI, an identifier or name from the configuration, or a local device.
type EVIName string

// UnmarshalJSON takes a string or a number.
func (n *EVIName) UnmarshalJSON(b []byte) error {
	if _, err := strconv.ParseUint(string(b), 10, 64); err == nil {
		*n = EVIName(b)
		return nil
	}
	return json.Unmarshal(b, (*string)(n))
}

// Labels is a label stack, top first.
type Labels []evpn.Label

// UnmarshalText reads labels separated by commas or slashes.
func (l *Labels) UnmarshalText(text []byte) error {
	var labels Labels
	for word := range strings.SplitSeq(strings.ReplaceAll(string(text), "/", ","), ",") {
		label, err := evpn.ParseLabel(word)
		if err != nil {
			return err
		}
		labels = append(labels, label)
	}
	*l = labels
	return nil
}

// UnmarshalJSON takes a number, a list, or the text form.
func (l *Labels) UnmarshalJSON(b []byte) error {
	b = bytes.ReplaceAll(bytes.Trim(b, "[] \t\r\n"), []byte(`"`), nil)
	if len(b) == 0 || string(b) == "null" {
		*l = nil
		return nil
	}
	return l.UnmarshalText(b)
}

// IGP names the protocol of a segment-routing FEC. The zero IGP is a wildcard.
type IGP string

// igps are in the order of their numbers (RFC 8287 section 5, RFC 9214).
var igps = []IGP{"any", "ospf", "isis", "ospfv3"}

func (p IGP) number() fec.Protocol { return fec.Protocol(slices.Index(igps, p)) }

// UnmarshalText reads a protocol in any letter case.
func (p *IGP) UnmarshalText(text []byte) error {
	word := strings.NewReplacer("-", "", "_", "").Replace(string(text))
	return keyword(p, "protocol", []byte(word), igps)
}

// Sweep is a range of packet sizes. Without a Step the path MTU is found by bisection.
type Sweep struct{ Min, Max, Step int }

// MarshalText gives MIN:MAX or MIN:MAX:STEP.
func (s Sweep) MarshalText() ([]byte, error) {
	b := fmt.Appendf(nil, "%d:%d", s.Min, s.Max)
	if s.Step > 0 {
		b = fmt.Appendf(b, ":%d", s.Step)
	}
	return b, nil
}

// UnmarshalText reads MIN:MAX or MIN:MAX:STEP.
func (s *Sweep) UnmarshalText(text []byte) error {
	var numbers [3]int
	words := strings.Split(string(text), ":")
	ok := len(words) == 2 || len(words) == 3
	for i := 0; ok && i < len(words); i++ {
		n, err := strconv.Atoi(strings.TrimSpace(words[i]))
		numbers[i], ok = n, err == nil && n > 0 && n <= MaxSize
	}
	if !ok || numbers[0] > numbers[1] {
		return fmt.Errorf("sweep %.64q is not MIN:MAX or MIN:MAX:STEP with sizes from 1 to %d, the smaller first", text, MaxSize)
	}
	*s = Sweep{numbers[0], numbers[1], numbers[2]}
	return nil
}
