"""What each service's files mean. A new service is one new module here, which `registry` finds."""
