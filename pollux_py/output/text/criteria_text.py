"""The multiaxial criteria, in words."""

_NAMES = {
    "max_principal": "the largest principal stress",
    "independent_action": "independent action of the principal stresses",
    "max_absolute": "the largest principal stress in size",
    "normal_stress_averaging": "normal stress averaging",
}
_LAWS = {"coplanar": "coplanar growth", "shetty": "Shetty's law"}
_CRACKS = {"griffith": "Griffith cracks", "penny": "penny cracks"}


def criterion_text(name: str) -> str:
    """name: as `Fracture.criterion_name` gives it. The words can follow "by"."""
    if name in _NAMES:
        return _NAMES[name]
    _, law, crack = name.split("_")
    return f"Batdorf's model with {_LAWS[law]} and {_CRACKS[crack]}"
