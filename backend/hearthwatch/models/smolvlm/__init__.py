"""SmolVLM2 without PyTorch: its conversion to GGUF, and a yes/no engine on OpenVINO."""
