package input

import (
	"encoding/json"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func TestDurationForms(t *testing.T) {
	for text, want := range map[string]time.Duration{
		`2`: 2 * time.Second, `0.2`: 200 * time.Millisecond, `1e-3`: time.Millisecond, `0`: 0, `".5"`: time.Second / 2,
		`"200ms"`: 200 * time.Millisecond, `" 200 MS "`: 200 * time.Millisecond, `"1m 30s"`: 90 * time.Second, `"7d"`: 168 * time.Hour,
	} {
		var got Duration
		if err := json.Unmarshal([]byte(text), &got); err != nil || got.Std() != want {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "-1", "-1s", "nan", "inf", "1e99", "0,2", "1 0", "2 fortnights", "0x10"} {
		if got, err := ParseDuration(text); err == nil {
			t.Errorf("%q: got %v", text, got)
		}
	}
}

func TestDurationReadsWhatItPrints(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		unit := rapid.SampledFrom([]time.Duration{1, time.Millisecond, time.Second, time.Minute}).Draw(t, "unit")
		want := Duration(rapid.Int64Range(0, 1e6).Draw(t, "count") * int64(unit))
		if got, err := ParseDuration(want.String()); got != want {
			t.Fatalf("%s: got %v, %v", want, got, err)
		}
	})
}
