package config

import (
	"encoding/json"
	"testing"
)

func TestACheckTakesTheOptionsOfAProbe(t *testing.T) {
	for keys, want := range map[string]string{
		"kind: VPN, target: 203.0.113.0/24, label: [16, explicit-null], copy_pad: yes, count: 1_0, size: 0": `{"kind":"vpn",` +
			`"target":"203.0.113.0/24","label":[16,0],"count":10,"copy_pad":true}`,
		"reply_mode: Router_Alert, echo-interval: 0.5, interval: 7, evi: '', target: 10, kind: evi": `{"kind":"evi",` +
			`"target":"10","interval":"500ms","reply_mode":"router-alert"}`,
		"kind: fabric, pe: [192.0.2.2, '::ffff:192.0.2.3'], evi: 10": `{"kind":"fabric","target":"","pe":"192.0.2.2",` +
			`"evi":"10","more_pes":["192.0.2.3"]}`,
		"<<: {kind: fabric, pe: 192.0.2.2}, pe: 192.0.2.3": `{"kind":"fabric","target":"","pe":"192.0.2.3"}`,
	} {
		check := mustParse(t, "checks: [{"+keys+"}]").Checks[0]
		if got, _ := json.Marshal(check.Scheduled().Spec); string(got) != want {
			t.Errorf("%s gives %s", keys, got)
		}
	}
}

func TestWhatTheAgentWouldRefuseIsRefusedOnLoading(t *testing.T) {
	for text, want := range map[string]string{
		"checks:\n- {kind: host, target: not-an-address}":               `2: …"not-an-address" is not an IP address`,
		"checks:\n- {kind: mac, target: banana}":                        "2: …banana",
		"checks:\n- {kind: fabric, count: 3}":                           "2: …takes only",
		"checks:\n- {kind: fabric, timeout: 1h}":                        "2: …timeout",
		"checks:\n- {kind: audit, pe: 192.0.2.2}":                       "2: …sends nothing",
		"checks:\n- {kind: ldp, target: 192.0.2.2, rd: '1:1'}":          "2: …take no rd",
		"checks:\n- {kind: evi, target: 10, reply_mode: none}":          "2: …needs replies",
		"checks:\n- {kind: evi, target: 10, sweep: '1:2'}":              `2: …unknown key "sweep"`,
		"checks:\n- {kind: evi, target: 10, cuont: 1}":                  `2: …nearest known key is "count"`,
		"checks:\n- {kind: evi, target: 10, count: [1, 2]}":             "2: …expected one value",
		"checks:\n- {kind: ping}":                                       "2: …is not one of",
		"fabric:\n  acknowledged: [{code: port-down}]":                  "2: …reason is missing",
		"fabric:\n  acknowledged: [{code: prot-down, reason: planned}]": "2: …the nearest is port-down",
		"fabric:\n  agentless: [spine]":                                 "2: …not an IP address",
	} {
		_, err := Parse("a.yaml", []byte(text))
		expectError(t, err, "a.yaml:"+want)
	}
}
