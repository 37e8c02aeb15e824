"""The windows about the open session, from the Tools menu, with the consensus and the guide."""
