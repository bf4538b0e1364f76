package config_test

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/cli/option"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Package config lies below the prober, so only a test can hold the two together.
func TestTargetsTakeTheKindsAndFlagsOfTheCommandLine(t *testing.T) {
	for _, kind := range probe.Kinds() {
		if _, err := config.ParseTargets("t", []byte(string(kind)+" x")); err != nil {
			t.Error(err)
		}
	}
	values := []string{"1", "true", "192.0.2.1", "udp", "data", "isis", "1:1", "020000000001", "00112233445566778899"}
	for _, o := range option.All() {
		if o.Group == option.Trace || o.Name == "sweep" {
			continue
		}
		for _, name := range append([]string{o.Name}, o.Aliases...) {
			if !slices.ContainsFunc(values, func(value string) bool { return reachesSpec("--" + name + "=" + value) }) {
				t.Errorf("a targets file cannot give --%s", name)
			}
		}
	}
}

func reachesSpec(flag string) bool {
	targets, err := config.ParseTargets("t", []byte("host x "+flag))
	if err != nil {
		return false
	}
	request, _ := json.Marshal(targets[0].Probe)
	decoder := json.NewDecoder(bytes.NewReader(request))
	decoder.DisallowUnknownFields()
	return decoder.Decode(new(probe.Spec)) == nil && strings.Count(string(request), `":`) == 3
}
