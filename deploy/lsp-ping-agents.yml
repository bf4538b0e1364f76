# The api.listen address of every PE.
- targets: ["192.0.2.1:9503", "192.0.2.2:9503", "192.0.2.3:9503", "192.0.2.4:9503"]
