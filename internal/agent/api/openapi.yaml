openapi: 3.0.3
info:
  title: lsp-ping agent
  version: "1"
  description: >-
    The interface that the command line uses. A probe that finds a fault is still
    answered with 200: the verdict is the field ok. Later versions of /v1 may add
    fields, routes and codes.
servers:
  - url: /
security:
  - token: []
  - {} # the Unix socket, a client certificate, or loopback where no credential is configured

paths:
  /healthz:
    get:
      summary: Tell that the agent is running
      security: []
      responses:
        "200": {$ref: "#/components/responses/OK"}
        default: {$ref: "#/components/responses/Error"}
  /readyz:
    get:
      summary: Tell whether the kernel mirror is current and BGP has sent its routes
      security: []
      responses:
        "200": {$ref: "#/components/responses/OK"}
        default: {$ref: "#/components/responses/Error"}
  /metrics:
    get:
      summary: The agent's metrics
      responses:
        "200": {$ref: "#/components/responses/Metrics"}
        default: {$ref: "#/components/responses/Error"}
  /probe:
    get:
      summary: Ping for Prometheus, in the manner of blackbox_exporter
      description: Every other field of Probe is a parameter too. The default count is 1.
      parameters:
        - {name: kind, in: query, required: true, schema: {$ref: "#/components/schemas/Kind"}}
        - {name: target, in: query, schema: {type: string}}
        - {name: pe, in: query, schema: {type: string}}
        - {name: X-Prometheus-Scrape-Timeout-Seconds, in: header, schema: {type: number}}
      responses:
        "200": {$ref: "#/components/responses/Metrics"}
        default: {$ref: "#/components/responses/Error"}
  /v1/openapi.yaml:
    get:
      summary: This description
      responses:
        "200": {description: The file, content: {application/yaml: {}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/status:
    get:
      summary: Describe the agent
      responses:
        "200":
          description: The agent
          content: {application/json: {schema: {$ref: "#/components/schemas/Status"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/probes:
    post:
      summary: Ping. Closing the connection cancels it
      parameters: [$ref: "#/components/parameters/stream"]
      requestBody: {$ref: "#/components/requestBodies/Probe"}
      responses:
        "200":
          description: The result, or a stream that ends with it
          headers: {Location: {$ref: "#/components/headers/Job"}}
          content:
            application/json: {schema: {$ref: "#/components/schemas/Result"}}
            application/x-ndjson: {schema: {$ref: "#/components/schemas/PingLine"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/traces:
    post:
      summary: Trace. Closing the connection cancels it
      parameters: [$ref: "#/components/parameters/stream"]
      requestBody: {$ref: "#/components/requestBodies/Probe"}
      responses:
        "200":
          description: The result, or a stream that ends with it
          headers: {Location: {$ref: "#/components/headers/Job"}}
          content:
            application/json: {schema: {$ref: "#/components/schemas/Trace"}}
            application/x-ndjson: {schema: {$ref: "#/components/schemas/TraceLine"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/lookups:
    post:
      summary: List another PE's routes for a target, or its EVIs, by echo alone
      parameters: [$ref: "#/components/parameters/stream"]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/LookupRequest"}}}
      responses:
        "200":
          description: The rows, or a stream of one line with them
          content:
            application/json: {schema: {$ref: "#/components/schemas/Lookup"}}
            application/x-ndjson: {schema: {$ref: "#/components/schemas/LookupLine"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/explain:
    post:
      summary: Say why a target may be unreachable, without sending a probe
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Question"}}}
      responses:
        "200":
          description: The causes
          content: {application/json: {schema: {$ref: "#/components/schemas/Explanation"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/checks:
    post:
      summary: Probe every shared PE and EVI, or a list of targets. Closing the connection cancels it
      parameters: [$ref: "#/components/parameters/stream"]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/CheckRequest"}, example: {}}}
      responses:
        "200":
          description: The result, or a stream that ends with it
          headers: {Location: {$ref: "#/components/headers/Job"}}
          content:
            application/json: {schema: {$ref: "#/components/schemas/Check"}}
            application/x-ndjson: {schema: {$ref: "#/components/schemas/CheckLine"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/audits:
    post:
      summary: Compare the BGP view with the kernel. Closing the connection cancels it
      parameters: [$ref: "#/components/parameters/stream"]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/AuditRequest"}, example: {}}}
      responses:
        "200":
          description: The result, or a stream that ends with it
          headers: {Location: {$ref: "#/components/headers/Job"}}
          content:
            application/json: {schema: {$ref: "#/components/schemas/Audit"}}
            application/x-ndjson: {schema: {$ref: "#/components/schemas/AuditLine"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/flows:
    post:
      summary: Follow a tenant's packet and its answer through the PEs' kernels. Closing the connection cancels it
      parameters: [$ref: "#/components/parameters/stream"]
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/FlowRequest"}
            example: {source: 203.0.113.11, destination: "203.0.113.82:5432"}
      responses:
        "200":
          description: The result, or a stream that ends with it
          headers: {Location: {$ref: "#/components/headers/Job"}}
          content:
            application/json: {schema: {$ref: "#/components/schemas/FlowResult"}}
            application/x-ndjson: {schema: {$ref: "#/components/schemas/FlowLine"}}
        default: {$ref: "#/components/responses/Error"}
  /v1/flows/hops:
    post:
      summary: One PE's part of a flow. For the members of the fleet only
      requestBody: {required: true, content: {application/json: {schema: {type: object}, example: {}}}}
      responses:
        "200": {description: What the PE predicts or has seen, content: {application/json: {schema: {type: object}}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/reports:
    post:
      summary: Originate an unreachability report or a UPA. Needs the role admin
      requestBody: {$ref: "#/components/requestBodies/Report"}
      responses:
        "200": {$ref: "#/components/responses/Receipt"}
        default: {$ref: "#/components/responses/Error"}
  /v1/reports/clear:
    post:
      summary: Withdraw a report or UPA of this agent. Needs the role admin
      requestBody: {$ref: "#/components/requestBodies/Report"}
      responses:
        "200": {$ref: "#/components/responses/Receipt"}
        default: {$ref: "#/components/responses/Error"}
  /v1/jobs/{id}:
    delete:
      summary: End a streamed request early. Its stream still gets the result so far
      parameters: [{name: id, in: path, required: true, schema: {type: string}}]
      responses:
        "204": {description: The job is ending}
        default: {$ref: "#/components/responses/Error"}
  /v1/peers:
    get:
      summary: The BGP sessions
      parameters:
        - $ref: "#/components/parameters/match"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {rows: {type: array, items: {$ref: "#/components/schemas/Peer"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/routes:
    get:
      summary: The routes of the BGP view
      parameters:
        - $ref: "#/components/parameters/match"
        - $ref: "#/components/parameters/routeKind"
        - $ref: "#/components/parameters/pe"
        - $ref: "#/components/parameters/evi"
        - $ref: "#/components/parameters/rd"
        - $ref: "#/components/parameters/own"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {rows: {type: array, items: {$ref: "#/components/schemas/Route"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/fib:
    get:
      summary: The kernel's forwarding entries
      parameters:
        - $ref: "#/components/parameters/match"
        - $ref: "#/components/parameters/entryKind"
        - $ref: "#/components/parameters/pe"
        - $ref: "#/components/parameters/evi"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {rows: {type: array, items: {$ref: "#/components/schemas/Entry"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/evis:
    get:
      summary: The VNIs and VRFs
      parameters:
        - $ref: "#/components/parameters/pe"
        - $ref: "#/components/parameters/evi"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {rows: {type: array, items: {$ref: "#/components/schemas/EVI"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/unreachable:
    get:
      summary: The prefixes that are reported unreachable
      parameters:
        - $ref: "#/components/parameters/match"
        - $ref: "#/components/parameters/pe"
        - $ref: "#/components/parameters/rd"
        - $ref: "#/components/parameters/own"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {rows: {type: array, items: {$ref: "#/components/schemas/Unreachable"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/upa:
    get:
      summary: The unreachable prefix announcements
      parameters:
        - $ref: "#/components/parameters/match"
        - $ref: "#/components/parameters/pe"
        - $ref: "#/components/parameters/own"
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/after"
      responses:
        "200":
          description: A page
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {rows: {type: array, items: {$ref: "#/components/schemas/UPA"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/doctor:
    get:
      summary: What the agent lacks, with the fix
      responses:
        "200":
          description: The result
          content: {application/json: {schema: {$ref: "#/components/schemas/Doctor"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/fleet:
    get:
      summary: The PEs, their agents and versions
      parameters: [$ref: "#/components/parameters/stream"]
      responses:
        "200":
          description: The result, or a stream that ends with it
          content:
            application/json: {schema: {$ref: "#/components/schemas/Members"}}
            application/x-ndjson: {schema: {type: object}}
        default: {$ref: "#/components/responses/Error"}
  /v1/locate:
    post:
      summary: Find a host in the fabric
      parameters: [$ref: "#/components/parameters/stream"]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/Search"}, example: {target: 203.0.113.12}}}
      responses:
        "200":
          description: The result, or a stream that ends with it
          content:
            application/json: {schema: {$ref: "#/components/schemas/Location"}}
            application/x-ndjson: {schema: {type: object}}
        default: {$ref: "#/components/responses/Error"}
  /v1/history:
    post:
      summary: What has changed on this PE and in its view
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/HistoryRequest"}, example: {}}}
      responses:
        "200":
          description: The result
          content: {application/json: {schema: {$ref: "#/components/schemas/History"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/inventory:
    get:
      summary: The PEs, EVIs, hosts and prefixes that check --save records
      responses:
        "200":
          description: The result
          content: {application/json: {schema: {$ref: "#/components/schemas/Inventory"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/underlay:
    get:
      summary: This PE's underlay paths to the others
      responses:
        "200":
          description: The result
          content: {application/json: {schema: {$ref: "#/components/schemas/Underlay"}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/roster:
    get:
      summary: The PEs that this one knows of. For the members of the fleet only
      responses:
        "200":
          description: The result
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/sightings:
    get:
      summary: One PE's part of a search. For the members of the fleet only
      parameters: [{name: target, in: query, schema: {type: string}}]
      responses:
        "200":
          description: The result
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/profile:
    get:
      summary: The settings that an audit of the fleet compares. For the members of the fleet only
      responses:
        "200":
          description: The result
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/from/{pe}/{route}:
    get:
      summary: Run GET /v1/{route} on another member
      parameters: [$ref: "#/components/parameters/member", $ref: "#/components/parameters/route"]
      responses:
        "200":
          description: The result
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: Run POST /v1/{route} on another member
      parameters: [$ref: "#/components/parameters/member", $ref: "#/components/parameters/route", $ref: "#/components/parameters/stream"]
      requestBody:
        required: true
        content: {application/json: {schema: {type: object}, example: {}}}
      responses:
        "200":
          description: The result, or a stream that ends with it
          content:
            application/json: {schema: {type: object}}
            application/x-ndjson: {schema: {type: object}}
        default: {$ref: "#/components/responses/Error"}
  /v1/from/{pe}/jobs/{id}:
    delete:
      summary: Stop another member's job
      parameters: [$ref: "#/components/parameters/member", {name: id, in: path, required: true, schema: {type: string}}]
      responses:
        "200":
          description: The result
          content: {application/json: {schema: {type: object}}}
        default: {$ref: "#/components/responses/Error"}
  /v1/from/all/{route}:
    get:
      summary: Run GET /v1/{route} on every member, and merge
      parameters: [$ref: "#/components/parameters/route", $ref: "#/components/parameters/stream"]
      responses:
        "200":
          description: The result, or a stream that ends with it
          content:
            application/json: {schema: {$ref: "#/components/schemas/Merged"}}
            application/x-ndjson: {schema: {type: object}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: Run POST /v1/{route} on every member, and merge
      parameters: [$ref: "#/components/parameters/route", $ref: "#/components/parameters/stream"]
      requestBody:
        required: true
        content: {application/json: {schema: {type: object}, example: {}}}
      responses:
        "200":
          description: The result, or a stream that ends with it
          content:
            application/json: {schema: {$ref: "#/components/schemas/Merged"}}
            application/x-ndjson: {schema: {type: object}}
        default: {$ref: "#/components/responses/Error"}
  /v1/from/all/checks:
    post:
      summary: Check from every member
      parameters: [$ref: "#/components/parameters/stream"]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/CheckRequest"}, example: {}}}
      responses:
        "200":
          description: The result, or a stream that ends with it
          content:
            application/json: {schema: {$ref: "#/components/schemas/FleetCheck"}}
            application/x-ndjson: {schema: {type: object}}
        default: {$ref: "#/components/responses/Error"}
  /v1/from/all/audits:
    post:
      summary: Audit every member, and compare them
      parameters: [$ref: "#/components/parameters/stream"]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/AuditRequest"}, example: {}}}
      responses:
        "200":
          description: The result, or a stream that ends with it
          content:
            application/json: {schema: {$ref: "#/components/schemas/FleetAudit"}}
            application/x-ndjson: {schema: {type: object}}
        default: {$ref: "#/components/responses/Error"}
  /v1/from/all/history:
    post:
      summary: The events of every member, by time
      parameters: [$ref: "#/components/parameters/stream"]
      requestBody:
        required: true
        content: {application/json: {schema: {$ref: "#/components/schemas/HistoryRequest"}, example: {}}}
      responses:
        "200":
          description: The result, or a stream that ends with it
          content:
            application/json: {schema: {$ref: "#/components/schemas/History"}}
            application/x-ndjson: {schema: {type: object}}
        default: {$ref: "#/components/responses/Error"}

components:
  securitySchemes:
    token: {type: http, scheme: bearer}

  headers:
    Job: {description: "Of a stream: the path that DELETE takes.", schema: {type: string}}

  parameters:
    stream:
      name: stream
      in: query
      description: "Answer with a line for each event, as Accept: application/x-ndjson does."
      schema: {type: boolean}
    member: {name: pe, in: path, required: true, description: An address of the PE., schema: {type: string}}
    route: {name: route, in: path, required: true, description: Such as probes or routes., schema: {type: string}}
    match:
      name: match
      in: query
      description: A MAC, an ESI, or an address or prefix, which selects what lies within it and what covers it.
      schema: {type: string}
    routeKind: {name: kind, in: query, schema: {$ref: "#/components/schemas/RouteKind"}}
    entryKind: {name: kind, in: query, schema: {$ref: "#/components/schemas/EntryKind"}}
    pe: {name: pe, in: query, description: Rows from or towards this PE. May be repeated., schema: {type: string}}
    evi: {name: evi, in: query, description: "A VNI, label, identifier, name or device. May be repeated.", schema: {type: string}}
    rd: {name: rd, in: query, schema: {type: string}}
    own: {name: own, in: query, description: Only this PE's own rows., schema: {type: boolean}}
    limit: {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 10000, default: 1000}}
    after: {name: after, in: query, description: The field next of the page before., schema: {type: string}}

  requestBodies:
    Probe:
      required: true
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Probe"}
          example: {kind: evi, target: "10", pe: 192.0.2.2, via: udp, count: 1}
    Report:
      required: true
      content:
        application/json:
          schema: {$ref: "#/components/schemas/ReportRequest"}
          example: {prefix: 203.0.113.0/24, reason: local-link-down}

  responses:
    Receipt:
      description: What was done
      content: {application/json: {schema: {$ref: "#/components/schemas/Receipt"}}}
    OK:
      description: It is so
      content: {application/json: {schema: {type: object, required: [ok], properties: {ok: {type: boolean}}}}}
    Metrics:
      description: The exposition format of Prometheus
      content: {text/plain: {schema: {type: string}}}
    Error:
      description: A refusal (4xx) or a failure of the agent (5xx)
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}

  schemas:
    Error:
      type: object
      required: [code, error]
      properties:
        code:
          type: string
          enum: [bad-request, unauthenticated, forbidden, not-admitted, not-found, over-limit, unavailable, failed, no-answer]
        error: {type: string}
        limit: {type: string, description: The configuration key of the limit that was passed.}
        findings: {$ref: "#/components/schemas/Findings"}
    Status:
      type: object
      required: [version, hostname, started, network_namespace]
      properties:
        version: {type: string}
        hostname: {type: string}
        started: {type: string, format: date-time}
        network_namespace: {type: integer, description: "Its inode, or 0 if unknown."}
        not_ready: {$ref: "#/components/schemas/Strings"}
        warnings: {$ref: "#/components/schemas/Strings"}
        fleet: {$ref: "#/components/schemas/FleetStatus"}
    Strings: {type: array, items: {type: string}}
    Labels: {type: array, items: {type: integer}, description: Top first.}
    Duration:
      description: Seconds, or text such as 200ms.
      oneOf: [{type: number}, {type: string}]
    Kind: {type: string, enum: [mac, host, prefix, imet, segment, evi, vpn, bgp, ldp, sr, generic, rsvp, nil]}
    Where: {type: string, enum: [local, remote, bgp]}

    Probe:
      description: Fields are named as the flags, with underscores. An FEC field that is left out is a wildcard.
      type: object
      additionalProperties: false
      required: [kind]
      properties:
        kind: {$ref: "#/components/schemas/Kind"}
        target: {type: string}
        pe: {type: string}
        via: {type: string, enum: [auto, vxlan, geneve, gpe, mpls, udp], default: auto}
        scope: {type: string, enum: [both, control, data], default: both}
        evi: {oneOf: [{type: integer}, {type: string}]}
        more_pes: {$ref: "#/components/schemas/Strings"}
        more_evis: {type: array, items: {oneOf: [{type: integer}, {type: string}]}}
        label: {oneOf: [{type: integer}, {type: string}, {$ref: "#/components/schemas/Labels"}]}
        nexthop: {type: string}
        rd: {type: string}
        esi: {type: string}
        tag: {type: integer}
        mac: {type: string}
        gateway: {type: string}
        tunnel_id: {type: integer}
        extended_tunnel_id: {type: string}
        sender: {type: string}
        lsp_id: {type: integer}
        protocol: {type: string, enum: [any, ospf, ospfv3, isis]}
        adjacency: {type: string}
        over: {$ref: "#/components/schemas/Strings"}
        count: {type: integer, description: Requests in each flow; 5 if left out.}
        interval: {$ref: "#/components/schemas/Duration"}
        timeout: {$ref: "#/components/schemas/Duration"}
        flows: {type: integer}
        all_paths: {type: boolean}
        size: {type: integer}
        sweep: {type: string, example: "1200:1600"}
        pad: {type: integer, maximum: 255}
        copy_pad: {type: boolean}
        tc: {type: integer, maximum: 7}
        ttl: {type: integer, maximum: 255}
        source: {type: string}
        destination: {type: string}
        reply_mode: {type: string, enum: [udp, router-alert, none]}
        reply_dscp: {type: integer, maximum: 63}
        explicit_null: {type: boolean}
        router_alert: {type: boolean}
        plain: {type: boolean}
        max_hops: {type: integer, maximum: 255}
        multipath: {type: boolean}
        capture: {type: boolean, description: Stream the packets too.}
    Path:
      type: object
      properties:
        pe: {type: string}
        via: {type: string, enum: [vxlan, geneve, gpe, mpls, udp]}
        fec: {type: string, description: "The question as sent, with * for each wildcard."}
        vni: {type: integer}
        labels: {$ref: "#/components/schemas/Labels"}
        nexthop: {type: string}
        interface: {type: string}
        sid: {type: string, description: That of an SRv6 route.}
    Verdict:
      type: object
      required: [ok, kind, target, matches, findings, reports]
      properties:
        ok: {type: boolean}
        kind: {$ref: "#/components/schemas/Kind"}
        target: {type: string}
        matches: {type: array, items: {$ref: "#/components/schemas/Match"}}
        findings: {$ref: "#/components/schemas/Findings"}
        reports: {type: array, items: {$ref: "#/components/schemas/Report"}}
        notes: {$ref: "#/components/schemas/Strings"}
        degraded: {type: boolean, description: Some paths or PEs fail while others deliver.}
        unverified: {type: boolean, description: "Nothing failed, but no agent confirmed the target by its own path."}
        checked: {type: array, items: {type: string, enum: [control, data]}}
        working: {type: boolean, description: "Of an EVI: it exists and is up."}
        reachable: {type: boolean, description: "Of an EVI: requests in its VNI or under its label arrive."}
        not_checked: {$ref: "#/components/schemas/Strings"}
        waited_seconds: {type: number, description: The time spent waiting for other probes to the same PE.}
    Result:
      description: If the target fits several PEs or EVIs, results has one entry for each and the other fields are their sum.
      allOf:
        - $ref: "#/components/schemas/Verdict"
        - $ref: "#/components/schemas/Path"
        - required: [sent, received, replies]
          properties:
            sent: {type: integer}
            received: {type: integer}
            rtt:
              type: object
              properties: {min_seconds: {type: number}, avg_seconds: {type: number}, max_seconds: {type: number}}
            replies: {type: array, items: {$ref: "#/components/schemas/Reply"}}
            flows: {type: array, items: {$ref: "#/components/schemas/Flow"}}
            path_mtu: {type: integer}
            results: {type: array, items: {$ref: "#/components/schemas/Result"}}
    Trace:
      allOf:
        - $ref: "#/components/schemas/Verdict"
        - $ref: "#/components/schemas/Path"
        - required: [hops]
          properties:
            hops: {type: array, items: {$ref: "#/components/schemas/Hop"}, description: "A tree, parents first."}
            results: {type: array, items: {$ref: "#/components/schemas/Trace"}}
    Reply:
      type: object
      required: [seq, from, return_code, return_subcode, ok, rtt_seconds]
      properties:
        seq: {type: integer}
        from: {type: string}
        return_code: {type: integer}
        return_subcode: {type: integer}
        meaning: {type: string}
        ok: {type: boolean}
        rtt_seconds: {type: number, description: "The time on the path, without held_seconds."}
        held_seconds: {type: number, description: The time that the responder says it took.}
        size: {type: integer}
        reply_size: {type: integer}
        flow: {type: integer}
        late: {type: boolean}
        duplicate: {type: boolean}
    Match:
      type: object
      required: [where, fec]
      properties:
        where: {$ref: "#/components/schemas/Where"}
        fec: {type: string}
        rd: {type: string}
        esi: {type: string}
        tag: {type: integer}
        mac: {type: string}
        ip: {type: string}
        prefix: {type: string}
        vni: {type: integer}
        l3vni: {type: integer}
        label: {type: integer}
        next_hop: {type: string}
        router_mac: {type: string}
        device: {type: string}
        stale: {type: boolean}
    Findings: {type: array, items: {$ref: "#/components/schemas/Finding"}, description: Most likely first.}
    Finding:
      type: object
      required: [code, where, message]
      properties:
        follows: {type: boolean, description: It is an effect of the first finding.}
        acknowledged: {type: string, description: The operator's reason why it fails nothing.}
        subjects:
          type: object
          properties:
            device: {type: string}
            bridge: {type: string}
            vrf: {type: string}
            vlan: {type: integer}
            vni: {type: integer}
            label: {type: integer}
            mac: {type: string}
            address: {type: string}
            pe: {type: string}
            route: {type: string}
            direction: {type: string, enum: [forward, return]}
        code: {type: string, example: not-in-fib}
        where: {$ref: "#/components/schemas/Where"}
        message: {type: string}
        next: {type: string, description: A command to run where the finding was seen.}
        node: {type: string, description: The router that saw a remote finding.}
    Report:
      type: object
      required: [prefix, reporter, asn, reason]
      properties:
        prefix: {type: string}
        rd: {type: string}
        reporter: {type: string}
        asn: {type: integer}
        reason: {type: string, example: local-link-down}
        time: {type: string, format: date-time}
    Flow:
      type: object
      properties:
        flow: {type: integer}
        source_port: {type: integer}
        destination: {type: string}
        sent: {type: integer}
        received: {type: integer}
        failed: {type: integer, description: Replies with a failing return code.}
    Hop:
      type: object
      required: [id, parent, ttl, ok]
      properties:
        id: {type: integer}
        parent: {type: integer, description: "The id of the hop before, or 0 for this host."}
        ttl: {type: integer}
        address: {type: string}
        silent: {type: boolean}
        underlay: {type: boolean}
        interface: {type: string, description: The uplink that leads to a first hop.}
        return_code: {type: integer}
        return_subcode: {type: integer}
        meaning: {type: string}
        ok: {type: boolean}
        rtt_seconds: {type: number}
        labels: {$ref: "#/components/schemas/Labels"}
        mtu: {type: integer}
        destination: {type: string, description: A 127/8 address that takes this branch.}
        downstream:
          type: array
          items:
            type: object
            properties:
              address: {type: string}
              labels: {type: array, items: {type: integer}, nullable: true}
              mtu: {type: integer}
    Event:
      type: object
      required: [index, paths]
      properties:
        index: {type: integer, description: "Tells the paths of one target apart, from 0."}
        paths: {type: integer}
        start: {$ref: "#/components/schemas/Path"}
        reply: {$ref: "#/components/schemas/Reply"}
        loss:
          type: object
          properties: {seq: {type: integer}, size: {type: integer}, flow: {type: integer}, error: {type: string}}
        hop: {$ref: "#/components/schemas/Hop"}
        packet:
          type: object
          properties: {time: {type: string, format: date-time}, frame: {type: string, format: byte}}
    PingLine:
      description: One line of a stream. The last has the result or an error.
      type: object
      properties:
        event: {$ref: "#/components/schemas/Event"}
        result: {$ref: "#/components/schemas/Result"}
        error: {$ref: "#/components/schemas/Error"}
    TraceLine:
      description: One line of a stream. The last has the result or an error.
      type: object
      properties:
        event: {$ref: "#/components/schemas/Event"}
        result: {$ref: "#/components/schemas/Trace"}
        error: {$ref: "#/components/schemas/Error"}

    CheckRequest:
      type: object
      additionalProperties: false
      properties:
        pe: {type: string, description: Only this row.}
        more_pes: {$ref: "#/components/schemas/Strings"}
        more_evis: {type: array, items: {oneOf: [{type: integer}, {type: string}]}}
        evi: {oneOf: [{type: integer}, {type: string}], description: Only this column.}
        deep: {type: boolean}
        targets: {type: array, maxItems: 10000, items: {$ref: "#/components/schemas/Probe"}, description: In place of the matrix.}
        via: {type: string, enum: [auto, vxlan, mpls, udp], default: auto}
        scope: {type: string, enum: [both, control, data], default: both}
        timeout: {$ref: "#/components/schemas/Duration"}
        size: {type: integer}
    Outcome:
      type: object
      required: [ok, sent, received]
      properties:
        ok: {type: boolean}
        degraded: {type: boolean, description: "It fails on some paths or PEs, and others deliver."}
        not_checked: {type: boolean, description: "It passes, but no agent confirmed it through the tunnel."}
        acknowledged: {type: boolean, description: "It passes, with findings that the configuration lists as known."}
        notes: {$ref: "#/components/schemas/Strings"}
        waited_seconds: {type: number}
        via: {type: string}
        sent: {type: integer}
        received: {type: integer}
        rtt_seconds: {type: number}
        findings: {$ref: "#/components/schemas/Findings"}
    Cause:
      description: One reason for count failures, in the words of the first. A count of 0 marks a fault of the check as a whole.
      allOf:
        - $ref: "#/components/schemas/Finding"
        - properties:
            count: {type: integer}
            degraded: {type: boolean}
            pes: {$ref: "#/components/schemas/Strings"}
            evis: {$ref: "#/components/schemas/Strings"}
            targets: {$ref: "#/components/schemas/Strings"}
            from: {$ref: "#/components/schemas/Strings"}
    Check:
      type: object
      required: [ok, addresses, time, duration_seconds, cells, causes]
      properties:
        ok: {type: boolean}
        addresses: {$ref: "#/components/schemas/Strings"}
        time: {type: string, format: date-time}
        duration_seconds: {type: number}
        degraded: {type: boolean, description: Whatever failed still delivers on some paths.}
        findings: {$ref: "#/components/schemas/Findings"}
        acknowledged: {type: array, items: {$ref: "#/components/schemas/Cause"}}
        confined: {type: boolean, description: Only some PEs were asked for.}
        not_checked: {$ref: "#/components/schemas/Strings"}
        cells:
          type: array
          items:
            allOf:
              - $ref: "#/components/schemas/Outcome"
              - properties: {pe: {type: string}, evi: {type: string}, bridged: {type: boolean}}
        targets:
          type: array
          items:
            allOf:
              - $ref: "#/components/schemas/Outcome"
              - properties: {name: {type: string}, pe: {type: string}}
        causes: {type: array, items: {$ref: "#/components/schemas/Cause"}}
        notes: {$ref: "#/components/schemas/Strings"}
    CheckLine:
      description: One line of a stream. The last has the result or an error.
      type: object
      properties:
        event: {type: object, properties: {done: {type: integer}, failed: {type: integer}, total: {type: integer}}}
        result: {$ref: "#/components/schemas/Check"}
        error: {$ref: "#/components/schemas/Error"}
    AuditRequest:
      type: object
      additionalProperties: false
      properties:
        settle: {$ref: "#/components/schemas/Duration"}
    Audit:
      type: object
      required: [ok, routes, skipped, entries, duration_seconds, counts, findings]
      properties:
        ok: {type: boolean}
        routes: {type: integer}
        skipped: {type: integer, description: Routes of EVIs that this PE does not import.}
        entries: {type: integer}
        duration_seconds: {type: number}
        counts: {type: object, additionalProperties: {type: integer}, description: "By code; findings lists 1,000 of each at most."}
        acknowledged: {$ref: "#/components/schemas/Findings"}
        not_checked: {$ref: "#/components/schemas/Strings"}
        findings: {$ref: "#/components/schemas/Findings"}
        notes: {$ref: "#/components/schemas/Strings"}
    AuditLine:
      description: The only line of a stream.
      type: object
      properties:
        result: {$ref: "#/components/schemas/Audit"}
        error: {$ref: "#/components/schemas/Error"}

    LookupRequest:
      type: object
      additionalProperties: false
      required: [target, pe]
      properties:
        target: {type: string, description: "An address, a prefix, a MAC, or evis."}
        pe: {type: string}
        scope: {type: string, enum: [both, control, data]}
        evi: {type: string}
        source: {type: string}
        timeout: {$ref: "#/components/schemas/Duration"}
    Lookup:
      type: object
      required: [ok, target, pe, total, findings]
      properties:
        ok: {type: boolean, description: "There are rows, all have arrived, and the PE does not doubt them."}
        target: {type: string}
        pe: {type: string}
        routes: {type: array, items: {$ref: "#/components/schemas/LookupRoute"}}
        evis: {type: array, items: {$ref: "#/components/schemas/LookupEVI"}}
        total: {type: integer, description: The PE's count of rows.}
        more: {type: boolean, description: It has further rows beyond its limit.}
        findings: {$ref: "#/components/schemas/Findings"}
    LookupRoute:
      type: object
      required: [kind, own, mobility_sequence]
      properties:
        kind: {type: string, description: "A RouteKind or, under scope data, fdb, neighbor or route."}
        rd: {type: string}
        esi: {type: string}
        tag: {type: integer}
        mac: {type: string}
        ip: {type: string}
        prefix: {type: string}
        next_hop: {type: string}
        vni: {type: integer}
        l3vni: {type: integer}
        label: {type: integer}
        l3label: {type: integer}
        sid: {type: string}
        router_mac: {type: string}
        route_targets: {$ref: "#/components/schemas/Strings"}
        more_route_targets: {type: integer, description: How many are left out.}
        mobility_sequence: {type: integer}
        sticky: {type: boolean}
        own: {type: boolean}
        stale: {type: boolean}
        installed: {type: boolean, description: The PE's kernel forwards as the route says. Absent under scope control.}
        device: {type: string}
        vrf: {type: string}
        type: {type: string, description: "Of a kernel's route, unless it is unicast."}
    LookupEVI:
      type: object
      required: [state, routed]
      properties:
        vni: {type: integer}
        label: {type: integer}
        id: {type: integer}
        name: {type: string}
        state: {type: string, enum: [up, down, absent]}
        cause: {type: string}
        routed: {type: boolean}
        device: {type: string}
        bridge: {type: string}
        vlan: {type: integer}
        vrf: {type: string}
    LookupLine:
      type: object
      properties:
        event: {type: object}
        result: {$ref: "#/components/schemas/Lookup"}
        error: {$ref: "#/components/schemas/Error"}

    Question:
      type: object
      additionalProperties: false
      required: [target]
      properties:
        target: {type: string, description: "An address, a prefix or a MAC."}
        pe: {type: string}
        evi: {type: string}
        rd: {type: string}
        more_pes: {$ref: "#/components/schemas/Strings"}
        more_evis: {$ref: "#/components/schemas/Strings"}
    Explanation:
      type: object
      required: [ok, target, findings, reports]
      properties:
        ok: {type: boolean, description: "No cause was found, which does not prove the target reachable."}
        target: {type: string}
        pes: {$ref: "#/components/schemas/Strings"}
        findings: {$ref: "#/components/schemas/Findings"}
        reports: {type: array, items: {$ref: "#/components/schemas/Report"}}
    ReportRequest:
      type: object
      additionalProperties: false
      required: [prefix]
      properties:
        prefix: {type: string}
        reason: {type: string, description: "A name, a short form or a number."}
        evi: {type: string, description: Makes it an EVPN route of that tenant.}
        upa: {type: boolean}
    Receipt:
      type: object
      required: [prefix, reason, peers]
      properties:
        prefix: {type: string}
        upa: {type: boolean}
        reason: {type: string}
        time: {type: string, format: date-time}
        evi: {type: integer}
        evi_name: {type: string}
        rd: {type: string}
        tag: {type: integer}
        route_targets: {$ref: "#/components/schemas/Strings"}
        next_hop: {type: string}
        aggregate: {type: string}
        peers: {$ref: "#/components/schemas/Strings"}
        notes: {$ref: "#/components/schemas/Strings"}

    Page:
      type: object
      required: [rows, total]
      properties:
        total: {type: integer, description: The rows that the filter selects on all pages.}
        next: {type: string, description: The parameter after for the next page; absent on the last.}
        notes: {$ref: "#/components/schemas/Strings"}
    Peer:
      type: object
      required: [address, asn, state, routes, families]
      properties:
        address: {type: string}
        port: {type: integer}
        local_address: {type: string}
        asn: {type: integer}
        router_id: {type: string}
        state: {type: string, example: established}
        since: {type: string, format: date-time}
        last_error: {type: string}
        last_error_at: {type: string, format: date-time}
        sessions: {type: integer, description: How often the session has come up.}
        routes: {type: integer}
        families:
          type: array
          items:
            type: object
            properties:
              family: {type: string}
              negotiated: {type: boolean}
              end_of_rib: {type: boolean}
              routes: {type: integer}
              stale_routes: {type: integer}
              incomplete: {type: boolean}
    RouteKind: {type: string, enum: [ethernet-ad, mac-ip, inclusive-multicast, ethernet-segment, ip-prefix, vpn, labeled, unicast]}
    Route:
      type: object
      required: [kind, own]
      properties:
        kind: {$ref: "#/components/schemas/RouteKind"}
        rd: {type: string}
        esi: {type: string}
        tag: {type: integer}
        mac: {type: string}
        ip: {type: string}
        prefix: {type: string}
        gateway: {type: string}
        vni: {type: integer}
        l3vni: {type: integer}
        label: {type: integer}
        l3label: {type: integer}
        encapsulation: {type: string, example: vxlan}
        sid: {type: string, description: Under SRv6.}
        l3sid: {type: string}
        mobility_sequence: {type: integer}
        sticky: {type: boolean}
        next_hop: {type: string}
        router_mac: {type: string}
        route_targets: {$ref: "#/components/schemas/Strings"}
        peer: {type: string}
        path_id: {type: integer}
        own: {type: boolean}
        stale: {type: boolean}
        upa_next_hop: {type: boolean, description: A valid UPA says that the next hop or the SID is unreachable.}
    EntryKind: {type: string, enum: [flood, remote, mac, neighbor, route, label]}
    Entry:
      type: object
      required: [kind]
      properties:
        kind: {$ref: "#/components/schemas/EntryKind"}
        vni: {type: integer}
        bridge: {type: string}
        vlan: {type: integer}
        vrf: {type: string}
        table: {type: integer}
        mac: {type: string}
        ip: {type: string}
        prefix: {type: string}
        label: {type: integer}
        next_hops:
          type: array
          items:
            type: object
            properties:
              address: {type: string}
              device: {type: string}
              labels: {$ref: "#/components/schemas/Labels"}
              vni: {type: integer}
              sid: {type: string}
              dead: {type: boolean}
        flags: {$ref: "#/components/schemas/Strings"}
    EVI:
      type: object
      required: [state, pes]
      properties:
        vni: {type: integer}
        labels: {type: array, items: {type: integer}}
        id: {type: integer}
        name: {type: string}
        state: {type: string, enum: [up, down, absent]}
        findings: {$ref: "#/components/schemas/Findings"}
        device: {type: string}
        bridge: {type: string}
        vlan: {type: integer}
        vrf: {type: string}
        rd: {type: string}
        route_targets: {$ref: "#/components/schemas/Strings"}
        pes: {$ref: "#/components/schemas/Strings"}
    Unreachable:
      type: object
      required: [prefix, reports]
      properties:
        prefix: {type: string}
        evpn: {type: boolean}
        rd: {type: string}
        tag: {type: integer}
        route_targets: {$ref: "#/components/schemas/Strings"}
        reports:
          type: array
          items:
            type: object
            required: [reporter, asn, reason]
            properties:
              reporter: {type: string}
              asn: {type: integer}
              reason: {type: string}
              time: {type: string, format: date-time}
              evi: {type: integer}
              peer: {type: string, description: Absent for this agent's own.}
              received: {type: string, format: date-time}
              stale: {type: boolean}
    FlowRequest:
      type: object
      additionalProperties: false
      required: [source, destination]
      properties:
        source: {type: string, description: "An address, with or without a port."}
        destination: {type: string}
        protocol: {type: string, enum: [icmp, tcp, udp], description: "If left out: tcp with a port, and else icmp."}
        size: {type: integer, maximum: 9600}
        evi: {type: string, description: That of the source.}
        flows: {type: integer, maximum: 32}
        live: {type: boolean}
        deadline: {$ref: "#/components/schemas/Duration"}
    FlowLine:
      type: object
      properties:
        result: {$ref: "#/components/schemas/FlowResult"}
        error: {$ref: "#/components/schemas/Error"}
    FlowResult:
      type: object
      required: [ok, findings, flow, source, destination, flows]
      properties:
        ok: {type: boolean}
        degraded: {type: boolean}
        findings: {$ref: "#/components/schemas/Findings"}
        not_checked: {$ref: "#/components/schemas/Strings"}
        notes: {$ref: "#/components/schemas/Strings"}
        flow: {$ref: "#/components/schemas/TenantFlow"}
        live: {type: boolean}
        source: {$ref: "#/components/schemas/FlowHost"}
        destination: {$ref: "#/components/schemas/FlowHost"}
        flows:
          type: array
          items:
            type: object
            properties:
              ok: {type: boolean}
              forward: {$ref: "#/components/schemas/FlowPath"}
              return: {$ref: "#/components/schemas/FlowPath"}
    TenantFlow:
      type: object
      properties: {protocol: {type: string}, source: {type: string}, destination: {type: string}}
    FlowHost:
      type: object
      properties:
        address: {type: string}
        pe: {type: string}
        port: {type: string}
        vlan: {type: integer}
        vni: {type: integer}
        mac: {type: string}
        vtep: {type: string}
        gateway: {type: boolean}
    FlowPath:
      type: object
      properties:
        flow: {$ref: "#/components/schemas/TenantFlow"}
        neighbor:
          description: What would become of the sender's request by ARP or ND.
          type: object
          properties: {address: {type: string}, pe: {type: string}, end: {$ref: "#/components/schemas/FlowEnd"}}
        hops: {type: array, items: {$ref: "#/components/schemas/FlowHop"}}
    FlowHop:
      type: object
      required: [predicted, steps, end]
      properties:
        pe: {type: string}
        predicted: {type: boolean}
        steps:
          type: array
          items:
            type: object
            properties:
              stage: {type: string}
              device: {type: string}
              vlan: {type: integer}
              vrf: {type: string}
              vni: {type: integer}
              text: {type: string}
        end: {$ref: "#/components/schemas/FlowEnd"}
        not_checked: {$ref: "#/components/schemas/Strings"}
        disagreement: {type: string}
    FlowEnd:
      type: object
      properties:
        outcome: {type: string}
        device: {type: string}
        flow: {$ref: "#/components/schemas/TenantFlow"}
        exit:
          type: object
          properties:
            port: {type: string}
            vni: {type: integer}
            label: {type: integer}
            evi: {type: string}
            ethernet:
              type: object
              properties: {source: {type: string}, destination: {type: string}, vlan: {type: integer}}
        to: {type: string}
        held: {type: boolean, description: The tracer kept the packet from a PE that was not armed for it.}
        cause: {$ref: "#/components/schemas/Finding"}
        rule:
          type: object
          properties:
            family: {type: string}
            table: {type: string}
            chain: {type: string}
            handle: {type: integer, description: Absent for the chain's policy.}
            position: {type: integer}
            comment: {type: string}
            text: {type: string}
    UPA:
      type: object
      required: [prefix, form, valid]
      properties:
        prefix: {type: string}
        aggregate: {type: string}
        origin: {type: string}
        asn: {type: integer}
        form: {type: string, enum: [attribute, community]}
        drop: {type: boolean}
        peer: {type: string, description: Absent for this agent's own.}
        next_hop: {type: string}
        received: {type: string, format: date-time}
        stale: {type: boolean}
        valid: {type: boolean}
        rejection: {type: string}
        detail: {type: string}

    Doctor:
      type: object
      properties:
        ok: {type: boolean}
        checks:
          type: array
          items:
            type: object
            properties:
              status: {type: string}
              code: {type: string}
              message: {type: string}
              fix: {type: string}
              frr: {type: string}
        findings: {type: array, items: {$ref: "#/components/schemas/Finding"}}
    Key:
      type: object
      properties:
        id: {type: string}
        expires: {type: string, format: date-time}
    FleetStatus:
      type: object
      properties:
        keys: {type: array, items: {$ref: "#/components/schemas/Key"}}
        listening: {$ref: "#/components/schemas/Strings"}
    FleetFinding:
      allOf:
        - $ref: "#/components/schemas/Finding"
        - properties: {from: {type: array, items: {type: string}, description: The members that saw it.}}
    Members:
      type: object
      properties:
        ok: {type: boolean}
        findings: {type: array, items: {$ref: "#/components/schemas/FleetFinding"}}
        members:
          type: array
          items:
            type: object
            properties:
              pe: {type: string}
              addresses: {$ref: "#/components/schemas/Strings"}
              self: {type: boolean}
              agentless: {type: boolean}
              hostname: {type: string}
              version: {type: string}
              started: {type: string, format: date-time}
              keys: {type: array, items: {$ref: "#/components/schemas/Key"}}
              warnings: {$ref: "#/components/schemas/Strings"}
              code: {type: string}
    Search:
      type: object
      properties:
        target: {type: string}
        evi: {type: string}
        from: {type: string}
    Place:
      type: object
      properties:
        pe: {type: string}
        mac: {type: string}
        ips: {$ref: "#/components/schemas/Strings"}
        port: {type: string}
        bridge: {type: string}
        vlan: {type: integer}
        vni: {type: integer}
        vrf: {type: string}
        esi: {type: string}
        vtep: {type: string}
        advertised: {type: boolean}
        gateway: {type: boolean}
        since: {type: string, format: date-time}
        earlier: {type: boolean}
    Location:
      type: object
      properties:
        ok: {type: boolean}
        findings: {type: array, items: {$ref: "#/components/schemas/FleetFinding"}}
        target: {type: string}
        places: {type: array, items: {$ref: "#/components/schemas/Place"}}
        lost: {type: array, items: {$ref: "#/components/schemas/Place"}}
        moves: {type: array, items: {$ref: "#/components/schemas/HistoryEvent"}}
    HistoryRequest:
      type: object
      properties:
        target: {type: string}
        since: {type: string, format: date-time}
        until: {type: string, format: date-time}
        kinds: {$ref: "#/components/schemas/Strings"}
        limit: {type: integer}
    HistoryEvent:
      type: object
      properties:
        time: {type: string, format: date-time}
        kind: {type: string}
        route: {type: string}
        mac: {type: string}
        address: {type: string}
        prefix: {type: string}
        esi: {type: string}
        vni: {type: integer}
        device: {type: string}
        peer: {type: string}
        check: {type: string}
        before: {type: string}
        reason: {type: string}
        count: {type: integer}
        first: {type: string, format: date-time}
        several: {type: boolean}
        message: {type: string}
        from: {$ref: "#/components/schemas/Strings"}
    History:
      type: object
      properties:
        ok: {type: boolean}
        findings: {type: array, items: {$ref: "#/components/schemas/FleetFinding"}}
        events: {type: array, items: {$ref: "#/components/schemas/HistoryEvent"}}
        omitted: {type: integer}
    Item:
      type: object
      properties:
        kind: {type: string}
        name: {type: string}
        evi: {type: string}
        from: {type: string}
        pes: {$ref: "#/components/schemas/Strings"}
    Inventory:
      type: object
      properties:
        items: {type: array, items: {$ref: "#/components/schemas/Item"}}
    Underlay:
      type: object
      properties:
        paths: {type: array, items: {$ref: "#/components/schemas/Item"}}
    Merged:
      type: object
      properties:
        ok: {type: boolean}
        findings: {type: array, items: {$ref: "#/components/schemas/FleetFinding"}}
        members:
          type: array
          items:
            type: object
            properties:
              pe: {type: string}
              ok: {type: boolean}
              result: {type: object, description: What the member would answer if asked alone.}
              code: {type: string}
    FleetCheck:
      type: object
      properties:
        ok: {type: boolean}
        findings: {type: array, items: {$ref: "#/components/schemas/Finding"}}
        links:
          type: array
          items:
            type: object
            properties:
              from: {type: string}
              to: {type: string}
              cells: {type: integer}
              failed: {type: integer}
              degraded: {type: integer}
              not_checked: {type: integer}
              acknowledged: {type: integer}
              one_way: {type: boolean}
              rtt_seconds: {type: number}
        causes: {type: array, items: {$ref: "#/components/schemas/Cause"}}
        acknowledged: {type: array, items: {$ref: "#/components/schemas/Cause"}}
        sources:
          type: array
          items:
            allOf:
              - $ref: "#/components/schemas/Check"
              - properties: {agent: {type: string}, name: {type: string}}
    FleetAudit:
      type: object
      properties:
        ok: {type: boolean}
        findings: {type: array, items: {$ref: "#/components/schemas/FleetFinding"}}
        members:
          type: array
          items:
            type: object
            properties:
              pe: {type: string}
              ok: {type: boolean}
              result: {$ref: "#/components/schemas/Audit"}
              code: {type: string}
        counts: {type: object}
