package flow

import (
	"strings"
	"testing"
	"time"

	"github.com/lsp-ping/lsp-ping/internal/input"
)

func TestRequests(t *testing.T) {
	const a, b = "203.0.113.11", "203.0.113.82"
	for want, request := range map[string]Request{
		"icmp 203.0.113.11 > 203.0.113.82":         {Source: a, Destination: b},
		"tcp 203.0.113.11 > 203.0.113.82:5432":     {Source: a, Destination: b + ":5432"},
		"udp 2001:db8:a::11 > [2001:db8:a::12]:53": {Source: "[2001:db8:a::11]", Destination: "[2001:db8:a::12]:53", Protocol: "UDP"},
		"tcp 203.0.113.11 > 203.0.113.82:443":      {Source: " ::ffff:" + a + " ", Destination: b + ":443"},

		"different families":    {Source: a, Destination: "2001:db8:a::12"},
		"icmp has no ports":     {Source: a, Destination: b + ":1", Protocol: "icmp"},
		"needs a port":          {Source: a, Destination: b, Protocol: "udp"},
		"from 1 to 65535":       {Source: a, Destination: b + ":65536"},
		"the size 20":           {Source: a, Destination: b, Size: 20},
		"several cannot":        {Source: a + ":1", Destination: b + ":1", Flows: 2},
		"only a live trace":     {Source: a, Destination: b, Deadline: input.Duration(time.Second)},
		"a live trace sends no": {Source: a, Destination: b, Live: true, Size: 100},
	} {
		opening, err := request.opening()
		got := opening.Flow.String()
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%+v: got %q, want %q", request, got, want)
		}
	}
}

func FuzzRequest(f *testing.F) {
	f.Add("203.0.113.11", "203.0.113.82:5432", 100)
	f.Add("[2001:db8::1]:1", "[2001:db8::2]:2", 0)
	f.Fuzz(func(t *testing.T, source, destination string, size int) {
		opening, err := Request{Source: source, Destination: destination, Size: size}.opening()
		if err == nil && opening.Flow.Check() != nil {
			t.Errorf("%s is taken", opening.Flow)
		}
	})
}
