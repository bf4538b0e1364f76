package config

import (
	"log/slog"
	"net/netip"
	"regexp"
	"time"

	"github.com/lsp-ping/lsp-ping/echo"
	"github.com/lsp-ping/lsp-ping/internal/directory"
	"github.com/lsp-ping/lsp-ping/internal/input"
	"github.com/lsp-ping/lsp-ping/internal/probe"
)

// Where an installed agent keeps its files.
const (
	DefaultPath         = "/etc/lsp-ping/lsp-ping.yaml"
	DefaultSocket       = "/run/lsp-ping/agent.sock"
	DefaultTracerSocket = "/run/lsp-ping/tracer.sock"
	DefaultStateFile    = "/var/lib/lsp-ping/reports.json"
	DefaultVTYSocket    = "/run/frr"
)

// Config is the agent's configuration, checked and with its defaults filled in.
type Config struct {
	Responder      Responder      `yaml:"responder"`
	API            API            `yaml:"api"`
	BGP            BGP            `yaml:"bgp"`
	CodePoints     CodePoints     `yaml:"code_points"`
	EVIs           []EVI          `yaml:"evis"`
	Bindings       []Binding      `yaml:"bindings"`
	FRR            FRR            `yaml:"frr"`
	Unreachability Unreachability `yaml:"unreachability"`
	UPA            UPA            `yaml:"upa"`
	Checks         []Check        `yaml:"checks"`
	Fabric         Fabric         `yaml:"fabric"`
	Fleet          Fleet          `yaml:"fleet"`
	History        History        `yaml:"history"`
	Flow           Flow           `yaml:"flow"`
	Log            Log            `yaml:"log"`
}

// Responder says whose echo requests are answered, and how many.
type Responder struct {
	Allow     []netip.Prefix `yaml:"allow"`
	RateLimit RateLimit      `yaml:"rate_limit"`
	Port      uint16         `yaml:"port" min:"1"`
	// Lookup lets those who are answered also list this PE's routes and EVIs.
	Lookup bool `yaml:"lookup"`
}

// RateLimit is in requests a second; 0 is no limit.
type RateLimit struct {
	PerSource int `yaml:"per_source"`
	Total     int `yaml:"total"`
}

// EVI gives a VRF or bridge an identifier and a name, beyond its VNI or label.
type EVI = directory.Name

// FRR says where to read LDP and segment-routing labels.
type FRR struct {
	Enabled      bool           `yaml:"enabled"`
	VTYSocket    string         `yaml:"vty_socket"` // a directory, as for vtysh --vty_socket
	PollInterval input.Duration `yaml:"poll_interval" min:"100ms" max:"1h"`
}

// Flow says where the agent finds the tracer, and where that listens.
type Flow struct {
	Socket string `yaml:"socket"`
}

// Log says what the agent writes to standard error.
type Log struct {
	Level  LogLevel  `yaml:"level" oneof:"debug info warn warning error"`
	Format LogFormat `yaml:"format" oneof:"text json"`
}

// LogLevel is a slog.Leveler.
type LogLevel string

// Level returns the least severe level that is logged.
func (l LogLevel) Level() slog.Level {
	switch l {
	case "debug":
		return slog.LevelDebug
	case "warn", "warning":
		return slog.LevelWarn
	case "error":
		return slog.LevelError
	}
	return slog.LevelInfo
}

// LogFormat names a slog handler.
type LogFormat string

// The log formats.
const (
	LogText LogFormat = "text"
	LogJSON LogFormat = "json"
)

// Default returns the configuration of an agent that is given no file.
func Default() *Config {
	extensions := echo.DefaultCodePoints()
	return &Config{
		Responder: Responder{RateLimit: RateLimit{PerSource: 1000, Total: 20000}, Port: 3503, Lookup: true},
		API: API{
			Socket: DefaultSocket,
			Limits: APILimits{ConcurrentProbes: 64, Count: 10000, Size: 9600, Rate: 1000, Body: 1 << 20},
		},
		BGP: BGP{
			RouterID: SideSessionAddress, ClusterID: SideSessionAddress, HoldTime: input.Duration(90 * time.Second),
			RestartTime: input.Duration(2 * time.Minute), RouteLimit: 4_000_000, Encapsulation: "auto",
		},
		CodePoints: CodePoints{
			EVPNUnreachability: 254, UPAAttribute: 255, UnreachabilityCapability: 239,
			WildCard: extensions.WildCard, ValidationScope: extensions.Scope, EVI: extensions.EVI, Diagnosis: extensions.Diagnosis,
			ReturnPath: extensions.ReturnPath, Lookup: extensions.Lookup,
		},
		FRR: FRR{VTYSocket: DefaultVTYSocket, PollInterval: input.Duration(5 * time.Second)},
		Unreachability: Unreachability{
			MaxReporters: 50,
			MaxRoutes:    100_000,
			MaxAge:       input.Duration(24 * time.Hour),
			RateLimit:    ReportRateLimit{PerPeer: 1000, Total: 5000},
			StateFile:    DefaultStateFile,
			Triggers:     Triggers{LinkDown: LinkDownTrigger{Rate: 10, Reason: "local-link-down"}},
		},
		UPA:    UPA{MaxRoutes: 10_000, RequireAggregate: true, CheckNextHop: true},
		Fabric: Fabric{Remember: input.Duration(time.Hour), RatePerPE: probe.DefaultRatePerPE},
		Flow:   Flow{Socket: DefaultTracerSocket},
		Fleet:  Fleet{Port: DefaultFleetPort},
		Log:    Log{Level: "info", Format: LogText},
	}
}

var deviceName = regexp.MustCompile(`^[!-.0-9;-~]{1,15}$`)

func (d *decoder) checkEVIs(evis []EVI) {
	ids, names := map[uint64]string{}, map[string]string{}
	for i, evi := range evis {
		path := item("evis", i)
		d.require(path, "device")
		if evi.ID == 0 && evi.Name == "" {
			d.failf(path, "needs an id, a name or both")
		}
		if d.has(path+".device") && !deviceName.MatchString(evi.Device) {
			d.failf(path+".device", "%+.40q is not a device name: 1 to 15 ASCII characters, without spaces, slashes or colons", evi.Device)
		}
		if evi.Name != "" && isDigits(evi.Name) {
			d.failf(path+".name", "%s would be taken for a VNI: use id for a number", evi.Name)
		}
		checkUnique(d, ids, evi.ID, path+".id")
		checkUnique(d, names, evi.Name, path+".name")
	}
}
