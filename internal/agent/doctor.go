package agent

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/agent/api"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/agent/show"
	"github.com/lsp-ping/lsp-ping/internal/doctor"
	"github.com/lsp-ping/lsp-ping/internal/fleet"
	"github.com/lsp-ping/lsp-ping/internal/flow"
)

// ExamineOptions say what [Examine] looks at. The zero value stands for the installed agent.
type ExamineOptions struct {
	ConfigFile string
	// VTYSocket and Client take the place of what the configuration names.
	VTYSocket string
	Client    *api.Client
}

// Examine runs the doctor's checks.
func Examine(ctx context.Context, options ExamineOptions) (doctor.Report, error) {
	cfg, settings := doctorSettings(options.ConfigFile)
	settings.VTYSocket = cmp.Or(options.VTYSocket, settings.VTYSocket)
	client := options.Client
	if client == nil {
		own, err := api.NewClient(cfg.API.Socket, api.Credentials{})
		if err != nil {
			return doctor.Report{}, err
		}
		defer own.Close()
		client = own
	}
	return doctor.Examine(ctx, doctor.Options{
		Settings: settings,
		Ask:      func(ctx context.Context) (doctor.Agent, error) { return describe(ctx, client) },
		Further: []func(context.Context, doctor.Agent) []doctor.Check{
			func(context.Context, doctor.Agent) []doctor.Check {
				return fleet.Examine(cfg.Fleet.KeyFile, cfg.Fleet.Key)
			},
			func(ctx context.Context, _ doctor.Agent) []doctor.Check {
				return flow.ExamineTracer(ctx, cfg.Flow.Socket)
			},
		},
	}), nil
}

// Setup proposes the configuration for the FRR whose sockets are in a directory.
func Setup(ctx context.Context, vtySocket string) (doctor.Plan, error) {
	_, err := os.Stat(filepath.Join(filepath.Dir(config.DefaultPath), "fleet.pem"))
	return doctor.Setup(ctx, doctor.Installation{
		ConfigFile:   config.DefaultPath,
		VTYSocket:    vtySocket,
		AgentAddress: config.SideSessionAddress,
		HasFleetKey:  err == nil,
	})
}

// doctorSettings judges a file as the agent would. The defaults stand in for one that it would refuse.
func doctorSettings(path string) (*config.Config, doctor.Settings) {
	cfg, err := load(path)
	path = configFile(path)
	if errors.Is(err, fs.ErrPermission) {
		// The secrets are for the agent's user, not for everyone who asks the doctor.
		cfg, err = Settings(path)
		if err == nil {
			err = check(path, cfg)
		}
	}
	if err != nil {
		cfg = config.Default()
	}
	settings := doctor.Settings{
		File:        path,
		Fault:       err,
		Socket:      cfg.API.Socket,
		VTYSocket:   cfg.FRR.VTYSocket,
		ReadsLabels: cfg.FRR.Enabled,
		Listeners:   listeners(cfg),
		RouterID:    cfg.BGP.RouterID,
	}
	for _, peer := range cfg.BGP.Peers {
		settings.Announces = settings.Announces || peer.UPA.Send || peer.Unreachability.Send
		if peer.UPA.Send && peer.UPA.Form != upa.Community {
			settings.DraftUPAPeers = append(settings.DraftUPAPeers, peer.Address)
		}
	}
	return cfg, settings
}

func listeners(cfg *config.Config) []doctor.Listener {
	echo := netip.AddrPortFrom(netip.IPv6Unspecified(), cfg.Responder.Port)
	all := []doctor.Listener{{Key: "responder.port", UDP: true, Endpoint: echo}}
	if cfg.API.Listen.IsValid() {
		all = append(all, doctor.Listener{Key: "api.listen", Endpoint: cfg.API.Listen})
	}
	if cfg.BGP.Listen.IsValid() {
		all = append(all, doctor.Listener{Key: "bgp.listen", Endpoint: cfg.BGP.Listen})
	}
	return all
}

// describe asks an agent about itself.
func describe(ctx context.Context, client *api.Client) (doctor.Agent, error) {
	described := doctor.Agent{Name: client.String()}
	status, err := client.Status(ctx)
	if err != nil {
		return described, err
	}
	described.Version = status.Version
	described.Warnings = status.Warnings
	described.Local = client.CheckLocal(ctx) == nil

	peers, peersErr := client.Peers(ctx)
	for _, peer := range peers {
		described.Sessions = append(described.Sessions, describeSession(peer))
	}
	evis, evisErr := api.AllPages[show.EVI](ctx, client, show.EVITable, nil)
	for _, evi := range evis.Rows {
		if evi.VNI != 0 {
			described.VNIs = append(described.VNIs, describeVNI(evi))
		}
	}
	multicast := url.Values{"kind": {bgpview.InclusiveMulticast.String()}}
	routes, routesErr := api.Page[show.Route](ctx, client, show.RouteTable, multicast)
	for _, route := range routes.Rows {
		if !route.Own && route.Label != nil {
			described.LabelledPE = route.NextHop
		}
	}
	return described, cmp.Or(peersErr, evisErr, routesErr)
}

func describeVNI(evi show.EVI) doctor.VNI {
	vni := doctor.VNI{ID: evi.VNI, PEs: len(evi.PEs)}
	if evi.Bridge != "" {
		vni.Device = evi.Device
	}
	return vni
}

func describeSession(peer show.Peer) doctor.Session {
	session := doctor.Session{
		Peer:        netip.AddrPortFrom(peer.Address, peer.Port),
		Local:       peer.LocalAddress,
		ASN:         peer.ASN,
		Established: peer.Established(),
		Trouble:     cmp.Or(peer.LastError, "it is in the state "+peer.State),
		Routes:      peer.Routes,
		Loaded:      true,
	}
	for _, family := range peer.Families {
		session.Offered = append(session.Offered, family.Family)
		if family.Negotiated {
			session.Negotiated = append(session.Negotiated, family.Family)
			session.Loaded = session.Loaded && family.EndOfRIB
		}
		if family.Incomplete {
			session.OverLimit = append(session.OverLimit, family.Family)
		}
	}
	return session
}
